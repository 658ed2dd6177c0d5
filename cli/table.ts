/** An option of the command line. */
export interface Flag {
  /** What its value is called in the help. Without it the flag is a switch. */
  readonly value?: string;
  readonly choices?: ReadonlyArray<string>;
  /** The value is a whole number, 0 or more. */
  readonly count?: boolean;
  readonly help: string;
}

const flags = {
  "sort": { help: "Sort by persistence id and sequence number" },
  "limit": { value: "N", count: true, help: "End after N events; with --sort, the first N of the sorted ones" },
  "follow": { help: "Go on with events that are written later" },
  "raw": { help: "Print each payload as stored, in base64, and decode nothing" },
  "on-error": { value: "POLICY", choices: ["fail", "skip"], help: "At a bad record: fail (the default), or skip it" },
  "checkpoints": { value: "URL", help: "Save progress there and resume from it, as in sqlite:progress.db" },
  "name": { value: "NAME", help: "The name under which progress is saved" },
  "overwrite": { help: "Replace output files that exist" },
} as const satisfies Record<string, Flag>;

/** Every flag of every command. */
export const FLAGS: Readonly<Record<FlagName, Flag>> = flags;

export type FlagName = keyof typeof flags;

/** The flags that were given, checked and typed. */
export type Flags = { readonly [Name in FlagName]?: ValueOf<typeof flags[Name]> };

type ValueOf<F> = F extends { choices: ReadonlyArray<infer Choice> } ? Choice
  : F extends { count: true } ? number
  : F extends { value: string } ? string
  : true;

/** What a command is called with. It has as many operands as the command names. */
export interface Invocation {
  readonly operands: ReadonlyArray<string>;
  readonly flags: Flags;
}

/** A row of the command table. */
export interface Command {
  readonly name: string;
  readonly summary: string;
  readonly operands: ReadonlyArray<string>;
  readonly flags: ReadonlyArray<FlagName>;
  /** Ends the command's help. */
  readonly notes: string;
  /** The default export does the work, and gives the exit code. */
  readonly load: () => Promise<{ default: (invocation: Invocation) => Promise<number> }>;
}

export const COMMANDS: ReadonlyArray<Command> = [
  {
    name: "run",
    summary: "Run the pipeline that a script exports as its default",
    operands: ["FILE"],
    flags: ["checkpoints", "name", "overwrite", "on-error"],
    notes: `A pipeline without a sink prints its values. The name defaults to that of FILE, without its extension.

Examples:
  tailrace run balances.ts
  tailrace run export.ts --checkpoints sqlite:progress.db`,
    load: () => import("./commands/run.ts"),
  },
  {
    name: "cat",
    summary: "Print the events of a journal, one JSON object a line",
    operands: ["SOURCE"],
    flags: ["sort", "limit", "follow", "raw", "on-error", "checkpoints", "name"],
    notes: `Sources:
  cassandra://HOST:9042/KEYSPACE[/TABLE]
  sqlite:PATH[?persistenceId=ID | ?tag=TAG]

Examples:
  tailrace cat cassandra://127.0.0.1/akka --limit 10
  tailrace cat 'sqlite:journal.db?tag=audit' --follow --checkpoints sqlite:progress.db --name audit`,
    load: () => import("./commands/cat.ts"),
  },
];
