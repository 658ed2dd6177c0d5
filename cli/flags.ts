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
    help: "Set a property of an XML definition; can be repeated",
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
  "mermaid": { help: "Print a Mermaid flowchart in place of text" },
} as const satisfies Record<string, Flag>;

/** Every flag of every command. */
export const FLAGS: Readonly<Record<FlagName, Flag>> = flags;

export type FlagName = keyof typeof flags;

/** The flags that were given, checked and typed. */
export type Flags = { readonly [Name in FlagName]?: ValueOf<typeof flags[Name]> };

type ValueOf<F> = F extends { choices: ReadonlyArray<infer Choice> } ? Choice
  : F extends { count: true } ? number
  : F extends { repeats: true } ? string[]
  : F extends { value: string } ? string
  : true;

/** The flags for a source that is a file. */
export const FILE_FLAGS = ["format", "encoding", "delimiter", "header-line", "no-quotes"] as const;
/** The flags that need `--master`. */
export const SPARK_FLAGS = ["epoch-ms", "runtime", "allow-exposed-connect"] as const;
/** The flags for an XML definition. */
export const XML_FLAGS = ["define", "classes", "consumers"] as const;
