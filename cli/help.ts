import { existsSync, readFileSync } from "node:fs";
import { type Command, COMMANDS } from "./commands.ts";
import { FLAGS } from "./flags.ts";

/** The text of `tailrace --help`. */
export function overallHelp(): string {
  return `Read, transform and write the event journals of Akka, Pekko and Eventuate.

Usage: tailrace COMMAND [options]

Commands:
${columns(COMMANDS.map((command) => [signature(command), command.summary]))}

Run tailrace COMMAND --help for the options of a command, and tailrace --version for the version.`;
}

/** The text of `tailrace checkpoints --help`. */
export function groupHelp(group: string, commands: ReadonlyArray<Command>): string {
  return `Usage: tailrace ${group} SUBCOMMAND [options]

Commands:
${columns(commands.map((command) => [signature(command), command.summary]))}

Run tailrace ${group} SUBCOMMAND --help for the options.`;
}

/** The text of `tailrace --version`. */
export function versionLine(): string {
  // Compiled code lies one folder deeper.
  const manifest = ["..", "../.."].map((up) => new URL(`${up}/package.json`, import.meta.url)).find(existsSync)!;
  return `tailrace ${JSON.parse(readFileSync(manifest, "utf8")).version}`;
}

/** The text of `tailrace COMMAND --help`. */
export function commandHelp(command: Command): string {
  const options = command.flags.map((name) => {
    const { value = "", choices, short, help } = FLAGS[name];
    return [`${short ? `-${short}, ` : ""}--${name} ${choices?.join("|") ?? value}`, help];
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

export function columns(rows: ReadonlyArray<ReadonlyArray<string>>, indent = "  "): string {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0));
  return rows.map((row) => indent + row.map((cell, column) => cell.padEnd(widths[column])).join("  ").trimEnd())
    .join("\n");
}
