import { TailraceError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Tally } from "../state/run_state.ts";
import { isSealed, sealRecord } from "./checksums.ts";

/** The version of the record, of the entries' encoding, and of the sections that the runner keeps for a source. */
export const FORMAT = 1;

/** What a checkpoint knows of a plan's node. */
export interface NodeShape {
  readonly id: string;
  readonly inputs: ReadonlyArray<string>;
  readonly identity?: Json;
  /** That of a source's positions, a step's state or a sink's commits. Default: 1. */
  readonly version?: number;
  /** Of a source. */
  readonly endless?: boolean;
  /** A sink for what steps set aside. It has no inputs here, and a later run may add more of them. */
  readonly aside?: boolean;
  /** The name of such a sink, which its id does not tell. */
  readonly sink?: string;
}

/** How far a run has come, apart from its entries. */
export interface Progress extends Tally {
  /** What each sink has prepared, by node id. */
  readonly commits: Readonly<Record<string, unknown>>;
  readonly finished: boolean;
}

/** The head of a checkpoint. */
export interface CheckpointRecord extends Progress {
  readonly format: typeof FORMAT;
  /** A random id of the runner that saved it. */
  readonly runner: string;
  readonly savedAt: number;
  readonly plan: ReadonlyArray<NodeShape>;
  /** How many entries each section has, so that a lost one is noticed. */
  readonly sizes: Readonly<Record<string, number>>;
  /** It stands for no checkpoint. It is kept so that revisions never start over, and match those of an old runner. */
  readonly reset?: true;
}

export function recordText(record: CheckpointRecord): string {
  return sealRecord(JSON.stringify({ ...record, checksum: undefined }));
}

export function unusable(name: string, why: string, hint?: string, cause?: unknown): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The checkpoint "${name}" ${why}`,
    hint: hint ?? "Restore the store from a backup, or start afresh under another name",
    cause,
  });
}

const NEWER = "was written by a newer Tailrace";

export function tooNew(name: string, how: string): TailraceError {
  return unusable(name, `${NEWER}: ${how}`, "Upgrade Tailrace, or start afresh under another name");
}

export function isTooNew({ problem }: TailraceError): boolean {
  return problem.includes(NEWER);
}

export function parseRecord(name: string, text: string): CheckpointRecord {
  let record: CheckpointRecord;
  try {
    record = JSON.parse(text) ?? {};
  } catch (cause) {
    throw unusable(name, "is corrupt: its record is not JSON", undefined, cause);
  }
  if (record.format > FORMAT) {
    throw tooNew(name, `it has format ${record.format}, and this release reads up to ${FORMAT}`);
  }
  if (!isSealed(text)) throw unusable(name, "is corrupt: its record fails its checksum");
  return record;
}
