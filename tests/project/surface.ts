// Everything that users may rely on, as text. `deno task surface` writes it to surface.txt.
import { writeFileSync } from "node:fs";
import { COMMANDS } from "../../cli/commands.ts";
import { FLAGS } from "../../cli/flags.ts";
import { connectorFor } from "../../cli/urls.ts";
import { type Export, exportsOf } from "./exports.ts";
import { packagePaths, read, sourceFiles, withProgram } from "./program.ts";

export const allExports = (): Promise<Export[]> => withProgram(packagePaths.map(([, file]) => file), exportsOf);

function commands(): string[] {
  return COMMANDS.flatMap(({ name, operands, flags }) => [
    `# ${["tailrace", name, ...operands].join(" ")}`,
    ...flags.toSorted().map((flag) => {
      const { short, value, choices, repeats } = FLAGS[flag];
      return [short && `-${short},`, `--${flag}`, choices?.join("|") ?? value, repeats && "..."].filter(Boolean).join(
        " ",
      );
    }),
  ]);
}

const URLS = {
  "cassandra://host/keyspace": ["source", "sink", "checkpoints"],
  "kafka://host/topic": ["source", "sink"],
  "eventuate://host/log": ["source"],
  "eventuate+cassandra://host/keyspace/log": ["source", "sink"],
  "eventuate+sqlite:path": ["source", "sink"],
  "sqlite:path": ["source", "sink", "checkpoints"],
  "postgres://host/database": ["sink", "checkpoints"],
} as const;

/** The options of each kind of URL, which its refusal of an unknown one lists. */
export async function urlOptions(): Promise<Array<[title: string, options: string[]]>> {
  const found: Array<[string, string[]]> = [];
  for (const [url, roles] of Object.entries(URLS)) {
    for (const role of roles) {
      const locate = await connectorFor(url, role);
      try {
        locate(`${url}?${"q".repeat(40)}=1`, { follow: false, raw: false });
      } catch (error) {
        const { problem, hint } = error as { problem: string; hint: string };
        if (!problem.startsWith("Unknown URL option")) throw error;
        found.push([`${url} as ${role}`, /^Use one of: (.*)/.exec(hint)?.[1].split(", ").sort() ?? []]);
        continue;
      }
      throw new Error(`${url} as ${role} takes an unknown option`);
    }
  }
  return found;
}

export function environmentVariables(): string[] {
  const named = /(?<=\benv\.)[A-Z][A-Z_]+\b|(?<=")PG[A-Z_]+(?=")|\bTAILRACE_[A-Z_]*[A-Z]\b/g;
  return [...new Set(sourceFiles.flatMap((file) => read(file).match(named) ?? []))].sort();
}

export async function surface(exports: Export[]): Promise<string> {
  return [
    ...exports.flatMap(({ name, lines }) => [`# ${name}`, ...lines]),
    ...commands(),
    ...(await urlOptions()).flatMap(([title, options]) => [`# ${title}`, ...options.map((name) => `?${name}`)]),
    "# environment",
    ...environmentVariables(),
    "",
  ].join("\n");
}

if (import.meta.main) writeFileSync(new URL("surface.txt", import.meta.url), await surface(await allExports()));
