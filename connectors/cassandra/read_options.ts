import { usageError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { JournalOptions } from "./catalog.ts";

/** What to do where two writers used one sequence number: deliver both, deliver what an actor recovers, or stop. */
export type Duplicates = "keep" | "repair" | "fail";

/** What the sources that read the table of events take. */
export interface ReadOptions extends JournalOptions {
  /** Default: `keep`, with a warning. */
  readonly duplicates?: Duplicates;
  /** What to do at a row that holds no readable event. `skip` names each in a warning. Default: `fail`. */
  readonly damaged?: "fail" | "skip";
}

/** Refuses a missing keyspace and unknown options. */
export function checkOptions(call: string, options: { readonly keyspace: string }, known: ReadonlyArray<string>): void {
  if (typeof options?.keyspace !== "string" || options.keyspace === "") {
    throw usageError(`${call} needs a keyspace`, 'Pass one, as in { keyspace: "pekko" }');
  }
  refuseUnknownOptions(call, options, ["keyspace", "table", ...known]);
}

/** Checks a source's options, of which `own` are left to the caller, and gives those that a checkpoint depends on. */
export function checkedIdentity(
  call: string,
  options: ReadOptions,
  own: ReadonlyArray<string> = [],
): Record<string, Json> {
  checkOptions(call, options, ["metadataTable", "duplicates", "damaged", ...own]);
  const { keyspace, table = "messages", duplicates } = options;
  checkChoice("duplicates", duplicates, ["keep", "repair", "fail"]);
  checkChoice("damaged", options.damaged, ["fail", "skip"]);
  return duplicates === "repair" ? { keyspace, table, duplicates } : { keyspace, table };
}

function checkChoice(name: string, value: string | undefined, choices: ReadonlyArray<string>): void {
  if (value === undefined || choices.includes(value)) return;
  throw usageError(`The option ${name} cannot be "${value}"`, `Use one of: ${choices.join(", ")}`);
}
