/** An option of the command line. */
export interface Flag {
  /** What its value is called in the help. Without it the flag is a switch. */
  readonly value?: string;
  readonly choices?: ReadonlyArray<string>;
  /** The value is a whole number, 0 or more. */
  readonly count?: boolean;
  /** It can be given several times, and its value is a list. */
  readonly repeats?: boolean;
  /** A letter that stands for it after a single dash. */
  readonly short?: string;
  /** The name to type, if another flag has that name in other commands. */
  readonly typed?: string;
  readonly help: string;
}

const flags = {
  "sort": { help: "Sort by persistence id and sequence number" },
  "limit": { value: "N", count: true, help: "End after N events; with --sort, the first N of the sorted ones" },
  "follow": { help: "Go on with events that are written later" },
  "raw": { help: "Write each payload as stored, in base64, and decode nothing" },
  "on-error": { value: "POLICY", choices: ["fail", "skip"], help: "At a bad record: fail (the default), or skip it" },
  "dead-letters": { value: "FILE", help: "Write bad records to this NDJSON file, with the cause, and go on" },
  "checkpoints": { value: "URL", help: "Save progress there and resume from it, as in sqlite:progress.db" },
  "name": { value: "NAME", help: "The name under which progress is saved" },
  "copies": { value: "N", count: true, help: "Share the work among N threads, or N tasks on Spark" },
  "master": { value: "URL", help: "Run on Spark: sc://HOST:15002, or a master URL and options for spark-submit" },
  "epoch-ms": { value: "N", count: true, help: "On Spark, how long each epoch reads an endless source. Default: 5000" },
  "runtime": {
    value: "FROM",
    choices: ["ship", "installed"],
    help: "Ship this runtime to Spark's executors, or use theirs. Default: ship it if they lack it",
  },
  "allow-exposed-connect": { help: "Let spark-submit start a Connect server that listens beyond loopback" },
  "overwrite": { help: "Replace output files that exist" },
  "encoding": { value: "NAME", help: "The encoding of a source file that is not Unicode, such as windows-1252" },
  "format": {
    value: "NAME",
    choices: ["ndjson", "csv", "tsv", "parquet"],
    help: "The format of a source that its name does not show: ndjson, csv, tsv or parquet",
  },
  "delimiter": {
    value: "CHAR",
    help: "What separates the cells of a CSV source, or else of a CSV sink; tab for a tab",
  },
  "header-line": { value: "N", count: true, help: "The line of a CSV source's header; 0 if it has none" },
  "no-quotes": { help: "Read the quotes in a CSV source as plain text" },
  "columns": { value: "A,B", help: "All the columns of a CSV sink, in order" },
  "no-formula-guard": { help: "Write CSV text as it is, even if a spreadsheet would run it as a formula" },
  "proto": { value: "FILE", repeats: true, help: "Read protobuf payloads with this .proto file; can be repeated" },
  "serializers": { value: "FILE", help: "Use the serializer layer that this script exports as its default" },
  "define": {
    value: "NAME=VALUE",
    short: "D",
    repeats: true,
    help: "Set a property of an XML definition; also -DNAME=VALUE",
  },
  "classes": { value: "FILE", repeats: true, help: "Use the XML classes that this script exports as its default" },
  "consumers": {
    value: "MODE",
    choices: ["share", "all"],
    help: "Whether XML processes with one input share its items, or each get all",
  },
  "host": { value: "HOST", help: "The address to listen on. Default: 127.0.0.1" },
  "port": { value: "N", count: true, help: "The port to listen on. Default: 2552" },
  "endpoint-id": { value: "ID", help: "Default: the log's id up to its last _" },
  "log-name": { value: "NAME", help: "Default: the log's id after its last _, or default" },
  "replicate-from": {
    value: "URL",
    repeats: true,
    help: "Copy in the events of this eventuate:// log; can be repeated",
  },
  "tls-cert": { value: "FILE", help: "Use TLS, with this PEM certificate" },
  "tls-key": { value: "FILE", help: "The key of that certificate" },
  "tls-ca": { value: "FILE", help: "Require client certificates that this authority has signed" },
  "quiet": { short: "q", help: "Show only warnings and errors: no progress and no summary" },
  "log-format": {
    value: "FORMAT",
    choices: ["text", "json"],
    help: "Write messages as text, or one JSON object a line",
  },
  "metrics": { value: "[HOST:]PORT", help: "Serve /metrics, /health and /ready there. Default host: 127.0.0.1" },
  "json": { help: "Print JSON" },
  "csv": { help: "Print CSV, with a header" },
  "output": { value: "FILE", short: "o", help: "Write the result to this Parquet file" },
  "memory-limit": { value: "SIZE", help: "The memory that DuckDB may use, as in 2GB. Default: 80% of the machine's" },
  "temp-dir": { value: "FOLDER", help: "Where events wait and spill. Default: the system's temporary folder" },
  "schemas": { help: "Print an Effect Schema for each event type" },
  "source": { value: "ID", help: "The source to move, if there are several" },
  "split": { value: "ID", help: "The split to move, if there are several" },
  "force": { help: "Drop values and output that are still pending" },
  "graph-format": { typed: "format", value: "NAME", choices: ["text", "mermaid"], help: "Default: text" },
  "mermaid": { help: "The same as --format mermaid" },
} as const satisfies Record<string, Flag>;

/** Every flag of every command. */
export const FLAGS: Readonly<Record<FlagName, Flag>> = flags;

export type FlagName = keyof typeof flags;

export function typedName(name: FlagName): string {
  return FLAGS[name].typed ?? name;
}

/** The flags that were given, checked and typed. */
export type Flags = { readonly [Name in FlagName]?: ValueOf<typeof flags[Name]> };

type ValueOf<F> = F extends { choices: ReadonlyArray<infer Choice> } ? Choice
  : F extends { count: true } ? number
  : F extends { repeats: true } ? string[]
  : F extends { value: string } ? string
  : true;

/** What a command is called with. It has as many operands as the command names. */
export interface Invocation {
  readonly operands: ReadonlyArray<string>;
  readonly flags: Flags;
  /** The options for spark-submit, as typed. */
  readonly submit?: ReadonlyArray<string>;
}

/** A row of the command table. */
export interface Command {
  /** One word, or two for a subcommand. */
  readonly name: string;
  readonly summary: string;
  readonly operands: ReadonlyArray<string>;
  /** What its only operand can be. */
  readonly choices?: ReadonlyArray<string>;
  readonly flags: ReadonlyArray<FlagName>;
  /** Ends the command's help. */
  readonly notes: string;
  /** The default export does the work, and gives the exit code. */
  readonly load: () => Promise<{
    default: (invocation: Invocation) => Promise<number>;
    /** Builds the pipeline that the command runs. */
    jobOf?: (invocation: Invocation) => Promise<unknown>;
  }>;
}

const PAYLOADS = ["proto", "serializers"] as const;
/** The flags for a source that is a file. */
export const FILE_FLAGS = ["format", "encoding", "delimiter", "header-line", "no-quotes"] as const;
/** The flags that need `--master`. */
export const SPARK_FLAGS = ["epoch-ms", "runtime", "allow-exposed-connect"] as const;
const PARALLEL = ["copies", "master", ...SPARK_FLAGS] as const;
const WATCHING = ["quiet", "log-format", "metrics"] as const;
const READING = [
  "sort",
  "limit",
  "follow",
  "raw",
  "on-error",
  "dead-letters",
  "checkpoints",
  "name",
  ...PARALLEL,
  ...WATCHING,
  ...FILE_FLAGS,
  ...PAYLOADS,
] as const;

const PLACES = `  cassandra://HOST:9042/KEYSPACE[/TABLE]
  kafka://HOST:9092/TOPIC[,TOPIC], with ?format=akka-event (the default), json, msgpack or bytes
  kafka://HOST:9092/?format=akka-journal, and as a source ?format=akka-snapshot
  eventuate+cassandra://HOST:9042/KEYSPACE/LOGID, eventuate+sqlite:PATH?log=LOGID
  eventuate://HOST:2552/LOGNAME, as a source
  sqlite:PATH, and as a source sqlite:PATH?persistenceId=ID or sqlite:PATH?tag=TAG
  FILE.ndjson, FILE.jsonl, FILE.csv or FILE.tsv, also with .gz; FILE.parquet; - for a standard stream`;

export const COMMANDS: ReadonlyArray<Command> = [
  {
    name: "run",
    summary: "Run the pipeline that a script exports as its default, or a streams XML definition",
    operands: ["FILE"],
    flags: [
      "checkpoints",
      "name",
      ...PARALLEL,
      ...WATCHING,
      "overwrite",
      "on-error",
      "dead-letters",
      ...PAYLOADS,
      "define",
      "classes",
      "consumers",
    ],
    notes: `A pipeline without a sink prints its values. The name defaults to that of FILE, without its extension.

Examples:
  tailrace run balances.ts
  tailrace run export.ts --checkpoints sqlite:progress.db`,
    load: () => import("./commands/run.ts"),
  },
  {
    name: "cat",
    summary: "Print the events of a journal or the rows of a file, one JSON object a line",
    operands: ["SOURCE"],
    flags: READING,
    notes: `Sources:
${PLACES}

Examples:
  tailrace cat cassandra://127.0.0.1/akka --limit 10
  tailrace cat 'sqlite:journal.db?tag=audit' --follow --checkpoints sqlite:progress.db --name audit`,
    load: () => import("./commands/cat.ts"),
  },
  {
    name: "copy",
    summary: "Export, import or migrate events; journal to journal keeps the bytes",
    operands: ["SOURCE", "SINK"],
    flags: ["overwrite", ...READING, "columns", "no-formula-guard"],
    notes: `Sources and sinks:
${PLACES}

Examples:
  tailrace copy cassandra://127.0.0.1/akka cassandra://127.0.0.1/pekko
  tailrace copy cassandra://127.0.0.1/akka backup.ndjson.gz --raw
  tailrace copy cassandra://127.0.0.1/akka kafka://127.0.0.1:9092/events
  tailrace copy backup.ndjson.gz sqlite:journal.db`,
    load: () => import("./commands/copy.ts"),
  },
  {
    name: "inspect",
    summary: "Report what a journal holds, and what is wrong with it",
    operands: ["SOURCE"],
    flags: ["json", "schemas", "encoding", ...PAYLOADS],
    notes: `Sources:
${PLACES}

Examples:
  tailrace inspect cassandra://127.0.0.1/akka
  tailrace inspect sqlite:journal.db --schemas`,
    load: () => import("./commands/inspect.ts"),
  },
  {
    name: "sql",
    summary: "Run a SQL query over the events of a journal or the rows of a file, as the table events",
    operands: ["SOURCE", "QUERY"],
    flags: [
      "json",
      "csv",
      "no-formula-guard",
      "output",
      "overwrite",
      "memory-limit",
      "temp-dir",
      "on-error",
      ...WATCHING,
      ...FILE_FLAGS,
      ...PAYLOADS,
    ],
    notes: `The dialect is DuckDB's. The result is a table on a terminal, and else one JSON object a line.

Sources:
${PLACES}

Examples:
  tailrace sql cassandra://127.0.0.1/akka 'SELECT event.account, sum(event.amount) FROM events GROUP BY ALL'
  tailrace sql sqlite:journal.db 'DESCRIBE events'
  tailrace sql sqlite:journal.db 'SELECT persistenceId, event.* FROM events' --output events.parquet`,
    load: () => import("./commands/sql.ts"),
  },
  {
    name: "serve",
    summary: "Serve an Eventuate log of your own as a replication endpoint",
    operands: ["LOG"],
    flags: ["host", "port", "endpoint-id", "log-name", "replicate-from", "tls-cert", "tls-key", "tls-ca"],
    notes: `TAILRACE_EVENTUATE_COOKIE sets a cookie that clients must have.

Examples:
  tailrace serve 'eventuate+sqlite:logs.db?log=Linz_default'
  tailrace serve eventuate+cassandra://127.0.0.1/eventuate/Linz_default --replicate-from eventuate://127.0.0.1:2553`,
    load: () => import("./commands/serve.ts"),
  },
  {
    name: "checkpoints list",
    summary: "List the runs whose progress a store holds",
    operands: [],
    flags: ["checkpoints", "json"],
    notes: `Example:
  tailrace checkpoints list --checkpoints sqlite:progress.db`,
    load: async () => ({ default: (await import("./commands/checkpoints.ts")).list }),
  },
  {
    name: "checkpoints show",
    summary: "Show how far a run has come",
    operands: [],
    flags: ["checkpoints", "name", "json"],
    notes: `Example:
  tailrace checkpoints show --checkpoints sqlite:progress.db --name audit`,
    load: async () => ({ default: (await import("./commands/checkpoints.ts")).show }),
  },
  {
    name: "checkpoints set",
    summary: "Choose what a run reads next, and stop its runner",
    operands: ["POSITION"],
    flags: ["checkpoints", "name", "source", "split", "force"],
    notes: `Positions:
  start       any source but a Cassandra table scan
  offset=N    a Kafka partition
  sequence=N  an Eventuate log, or one id of a SQLite journal
  row=N       a SQLite journal or tag
  line=N      an NDJSON file
  JSON        a source of your own

Example:
  tailrace checkpoints set offset=1200 --split events/3 --checkpoints sqlite:progress.db --name audit`,
    load: async () => ({ default: (await import("./commands/checkpoints.ts")).set }),
  },
  {
    name: "checkpoints reset",
    summary: "Make a run start afresh, and stop its runner",
    operands: [],
    flags: ["checkpoints", "name", "force"],
    notes: `Positions and state go; the output stays.

Example:
  tailrace checkpoints reset --checkpoints sqlite:progress.db --name audit`,
    load: async () => ({ default: (await import("./commands/checkpoints.ts")).reset }),
  },
  {
    name: "graph",
    summary: "Draw the plan of a script or an XML definition, without connecting to anything",
    operands: ["FILE"],
    flags: ["graph-format", "mermaid", "copies", "on-error", "dead-letters", "define", "classes", "consumers"],
    notes: `Examples:
  tailrace graph balances.ts --copies 4
  tailrace graph process.xml -Dinput=events.csv --mermaid`,
    load: () => import("./commands/graph.ts"),
  },
  {
    name: "completions",
    summary: "Print a completion script for bash, zsh or fish",
    operands: ["SHELL"],
    choices: ["bash", "zsh", "fish"],
    flags: [],
    notes: `Add one of these to the shell's start-up file:
  eval "$(tailrace completions bash)"
  eval "$(tailrace completions zsh)"     # after compinit
  tailrace completions fish | source`,
    load: () => import("./commands/completions.ts"),
  },
];
