import process from "node:process";

const READ_BY_US = /^(TAILRACE_|PG|CLASSPATH$)/;
const OF_THIS_MACHINE = new RegExp(
  "^(PATH|HOME|PWD|OLDPWD|TMPDIR|TEMP|TMP|SHELL|SHLVL|TERM|USER|LOGNAME|HOSTNAME|DISPLAY|_|INIT_CWD|JAVA_HOME|" +
    "NODE_(OPTIONS|PATH)|SPARK_(HOME|CONF_DIR|LOCAL_.*)|TAILRACE_(SPILL_DIR|SERVICES)|(LD|DYLD|XDG|SSH|DENO|BUN)_.*)$",
);

/** The environment variables that Tailrace reads or the user's modules name, less those that describe this machine. */
export function variablesFor(sources: Iterable<string>): Record<string, string> {
  const words = new Set([...sources].flatMap((text) => text.match(/\w+/g) ?? []));
  return Object.fromEntries(
    Object.entries(process.env as Record<string, string>)
      .filter(([name]) => (READ_BY_US.test(name) || words.has(name)) && !OF_THIS_MACHINE.test(name)),
  );
}
