import type * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import type { VectorTime } from "../event/vector_time.ts";

/** The version of a log's head and of its staged pieces. */
const LOG_FORMAT = 1;

/** An event as stored: a DurableEventFormat. */
export interface Row {
  readonly sequenceNr: number;
  readonly bytes: Uint8Array;
}

/** All that an append changes besides the rows. */
export interface Head {
  /** 0 before the first append. */
  readonly revision: number;
  readonly sequenceNr: number;
  /** The merge of all stored vector times. */
  readonly vector: VectorTime;
  /** How far each other log has been replicated. */
  readonly progress: Readonly<Record<string, number>>;
  /** How many staged pieces of each sink have been appended. */
  readonly pieces: Readonly<Record<string, number>>;
}

/** Some events that a sink has written and not yet committed. Only one attempt at each number ever counts. */
export interface PieceKey {
  readonly writer: string;
  readonly number: number;
  readonly attempt: string;
}

type Work<A = void> = Effect.Effect<A, TailraceError>;

/** The storage of one log. */
export interface LogStore {
  readonly logId: string;
  /** How often to look for appends by others. */
  readonly pollMs: number;
  /** All rows up to its sequence number can be read. */
  readonly head: Work<Head>;
  /** Stores the rows and the next head as one, unless `before` is no longer the head. */
  advance(before: Head, after: Head, rows: ReadonlyArray<Row>): Work<boolean>;
  /** The first rows between two numbers. None means that there is none. */
  read(from: number, to: number, limit: number): Work<ReadonlyArray<Row>>;
  stage(key: PieceKey, bytes: Uint8Array): Work;
  staged(key: PieceKey): Work<Uint8Array | undefined>;
  unstageBelow(writer: string, number: number): Work;
}

export const EMPTY_HEAD: Head = { revision: 0, sequenceNr: 0, vector: {}, progress: {}, pieces: {} };

export function headText(head: Head): string {
  return JSON.stringify({ format: LOG_FORMAT, ...head });
}

export function parseHead(logId: string, text: string): Head {
  const { format, ...head } = JSON.parse(text);
  if (format === LOG_FORMAT) return head;
  const problem = `The log ${logId} has format ${format}, and this Tailrace knows only format ${LOG_FORMAT}`;
  throw new TailraceError({ kind: "data", problem, hint: "Use a newer Tailrace" });
}

/** An entry of `progress` or `pieces`. */
export function countIn(counts: Readonly<Record<string, number>>, name: string): number {
  return Object.hasOwn(counts, name) ? counts[name] : 0;
}
