import { type Command, COMMANDS, FLAGS } from "./table.ts";

/** The text of `tailrace --help`. */
export function overallHelp(): string {
  return `Read, transform and write the event journals of Akka, Pekko and Eventuate.

Usage: tailrace COMMAND [options]

Commands:
${columns(COMMANDS.map((command) => [signature(command), command.summary]))}

Run tailrace COMMAND --help for the options of a command.`;
}

/** The text of `tailrace COMMAND --help`. */
export function commandHelp(command: Command): string {
  const options = command.flags.map((name) => {
    const { value = "", choices, help } = FLAGS[name];
    return [`--${name} ${choices?.join("|") ?? value}`, help];
  });
  return `${command.summary}.

${usage(command)}

Options:
${columns([...options, ["-h, --help", "Show this help"]])}

${command.notes}`;
}

/** One line that shows how a command is called. */
export function usage(command: Command): string {
  return `Usage: tailrace ${signature(command)} [options]`;
}

function signature({ name, operands }: Command): string {
  return [name, ...operands].join(" ");
}

function columns(rows: ReadonlyArray<ReadonlyArray<string>>): string {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`).join("\n");
}
