import * as Effect from "effect/Effect";
import type { CheckpointHead } from "../../../core/checkpoint.ts";
import type { TailraceError } from "../../../core/errors.ts";
import { corrupt, type Tables } from "./tables.ts";

/** The chunks `from` up to, but without, `to` of an attempt. Together they hold changes in the order of their keys. */
export type Run = readonly [attempt: string, from: number, to: number];

/** What one save, or one merge, wrote to a section. No key is in two of its runs. */
export interface Level {
  readonly section: string;
  readonly runs: ReadonlyArray<Run>;
  /** The length of its keys and values. */
  readonly size: number;
  readonly changes: number;
  /** How many of the changes remove an entry. */
  readonly removals: number;
}

/** A committed checkpoint. */
export interface Head extends CheckpointHead {
  /** The attempts that made this revision and the few before it, newest first. */
  readonly winners: ReadonlyArray<string>;
  /** Oldest first. A later level's change replaces an earlier one's. */
  readonly levels: ReadonlyArray<Level>;
  /** What the revision before needed, and this one does not. */
  readonly retired: ReadonlyArray<Run>;
}

/** Reads a name's head, after finishing any transaction that was left half done. */
export function readHead(tables: Tables, name: string): Effect.Effect<Head | undefined, TailraceError> {
  return Effect.gen(function* () {
    const text = `SELECT revision, record, contents FROM ${tables.heads} WHERE name = ?`;
    const { rows } = yield* tables.session.execute({ text, values: [name], consistency: "SERIAL" });
    if (rows.length === 0) return undefined;
    const [revision, record, contents] = rows[0] as [number, string, string];
    const unreadable = (): TailraceError => corrupt(tables, name, "its head cannot be read");
    const head: Head = yield* Effect.try({
      try: () => ({ ...JSON.parse(contents), revision, record }),
      catch: unreadable,
    });
    const whole = revision >= 1 && record !== null && [head.winners, head.levels, head.retired].every(Array.isArray);
    return whole ? head : yield* unreadable();
  });
}

/**
 * Stores a head if the revision before it is the stored one. If this fails, the transaction can still arrive and be
 * applied, so the attempt's chunks must stay until its revision is decided.
 */
export function commitHead(tables: Tables, name: string, head: Head): Effect.Effect<boolean, TailraceError> {
  const { revision, record, ...contents } = head;
  const values = [revision, record, JSON.stringify(contents), name];
  const statement = revision === 1
    ? {
      text: `INSERT INTO ${tables.heads} (revision, record, contents, name) VALUES (?, ?, ?, ?) IF NOT EXISTS`,
      values,
    }
    : {
      text: `UPDATE ${tables.heads} SET revision = ?, record = ?, contents = ? WHERE name = ? IF revision = ?`,
      values: [...values, revision - 1],
    };
  const settle = (failure: TailraceError): Effect.Effect<boolean, TailraceError> =>
    Effect.flatMap(readHead(tables, name), (stored) => {
      const winner = stored?.winners[stored.revision - revision];
      return winner === undefined ? failure : Effect.succeed(winner === head.winners[0]);
    });
  return tables.session.execute({ ...statement, consistency: "QUORUM", once: true }).pipe(
    Effect.map(({ rows }) => rows[0][0] === true),
    Effect.catch(settle),
  );
}
