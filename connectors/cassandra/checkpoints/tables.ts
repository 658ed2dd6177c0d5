import * as Effect from "effect/Effect";
import { allRows, type CqlRow, type CqlSession, type CqlValue, quoteName } from "../../../core/cql.ts";
import { ensureKeyspace } from "../../../core/cql_keyspace.ts";
import { TailraceError } from "../../../core/errors.ts";
import type { SchemaOptions } from "../sink/schema.ts";

/** The tables of a checkpoint store. Their names are CQL. */
export interface Tables {
  readonly session: CqlSession;
  readonly location: string;
  /** One row for each name, written only by lightweight transactions. */
  readonly heads: string;
  /** The entries. Each chunk is a partition that is written once and read by its key, so no read scans tombstones. */
  readonly chunks: string;
  /** The chunk numbers that each attempt at a revision may have used. */
  readonly attempts: string;
  /** Runs a statement at `QUORUM`, whatever the session's level: a committed head must find its chunks. */
  query(text: string, ...values: ReadonlyArray<CqlValue>): Effect.Effect<CqlRow[], TailraceError>;
}

const FORMAT = "Tailrace checkpoints, format 1";
const COLUMNS = {
  tailrace_checkpoints: "name text PRIMARY KEY, revision bigint, record text, contents text",
  tailrace_checkpoint_chunks: "attempt text, chunk int, data blob, continued boolean, PRIMARY KEY ((attempt, chunk))",
  tailrace_checkpoint_attempts:
    "name text, revision bigint, attempt text, chunks int, PRIMARY KEY ((name, revision), attempt, chunks)",
};

/** Creates what is missing of a store. Tables of another format are refused, and nothing added. */
export function openTables(session: CqlSession, options: SchemaOptions): Effect.Effect<Tables, TailraceError> {
  return Effect.gen(function* () {
    const keyspace = yield* ensureKeyspace(session, options);
    const text = "SELECT table_name, comment FROM system_schema.tables WHERE keyspace_name = ?";
    const formats = new Map((yield* allRows(session, { text, values: [keyspace] })) as Array<[string, string]>);
    const other = Object.keys(COLUMNS).find((table) => (formats.get(table) ?? FORMAT) !== FORMAT);
    if (other !== undefined) {
      return yield* new TailraceError({
        kind: "checkpoint",
        problem: `The table ${keyspace}.${other} is marked "${formats.get(other)}", and this version reads "${FORMAT}"`,
        hint: "Use the version of Tailrace that made it, or another keyspace",
      });
    }
    for (const [table, columns] of Object.entries(COLUMNS)) {
      if (formats.has(table)) continue;
      yield* session.execute({
        text: `CREATE TABLE IF NOT EXISTS ${quoteName(keyspace, table)} (${columns}) WITH comment = '${FORMAT}'`,
      });
    }
    const [heads, chunks, attempts] = Object.keys(COLUMNS).map((table) => quoteName(keyspace, table));
    return {
      session,
      location: `cassandra://${session.address}/${keyspace}`,
      heads,
      chunks,
      attempts,
      query: (text, ...values) => allRows(session, { text, values, consistency: "QUORUM" }),
    };
  });
}

/** Stored data that no save wrote that way. */
export function corrupt({ location }: Tables, name: string, how: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The checkpoint "${name}" in ${location} is corrupt: ${how}`,
    hint: "Restore the tables tailrace_checkpoint* from a backup, or start again under another name",
  });
}
