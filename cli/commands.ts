import { FILE_FLAGS, type FlagName, type Flags, SPARK_FLAGS, XML_FLAGS } from "./flags.ts";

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
const PARALLEL = ["copies", "master", ...SPARK_FLAGS] as const;
const MESSAGES = ["quiet", "log-format"] as const;
const WATCHING = [...MESSAGES, "metrics"] as const;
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
      ...XML_FLAGS,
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
    flags: ["json", "schemas", ...FILE_FLAGS, ...PAYLOADS],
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
    flags: ["host", "port", "endpoint-id", "log-name", "replicate-from", "tls-cert", "tls-key", "tls-ca", ...MESSAGES],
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
    flags: ["mermaid", "copies", "on-error", "dead-letters", ...XML_FLAGS],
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
