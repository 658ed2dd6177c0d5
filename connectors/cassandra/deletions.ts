import * as Effect from "effect/Effect";
import { allRows, type CqlRow, type CqlSession, quoteName } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { TableSchema } from "./catalog.ts";
import { ID } from "./layout.ts";

/** The highest deleted sequence number of each id that has one. */
export type DeletedTo = ReadonlyMap<string, number | bigint>;

/** Gives the deletions of at least the ids in these journal rows. */
export type Deletions = (rows: ReadonlyArray<CqlRow>) => Effect.Effect<DeletedTo, TailraceError>;

const MOST_IDS_IN_MEMORY = 50_000;
const IDS_PER_QUERY = 100;

/** Loads a small metadata table whole. A larger one, or any with `fresh`, is asked about each page's ids. */
export function openDeletions(
  session: CqlSession,
  table: TableSchema | undefined,
  { fresh = false }: { readonly fresh?: boolean } = {},
): Effect.Effect<Deletions, TailraceError> {
  return Effect.gen(function* () {
    if (table === undefined) return () => Effect.succeed(new Map());
    const select = `SELECT persistence_id, deleted_to FROM ${quoteName(table.keyspace, table.name)}`;
    const asking = lookUp(session, `${select} WHERE persistence_id IN ?`);
    if (fresh) return asking;
    const loaded = yield* allRows(session, { text: `${select} LIMIT ${MOST_IDS_IN_MEMORY + 1}` });
    if (loaded.length > MOST_IDS_IN_MEMORY) return asking;
    const all = Effect.succeed(deletedToOf(loaded));
    return () => all;
  });
}

function lookUp(session: CqlSession, text: string): Deletions {
  return (rows) => {
    const ids = [...new Set(rows.map((row) => row[ID]))];
    const groups = Array.from(
      { length: Math.ceil(ids.length / IDS_PER_QUERY) },
      (_, group) => ids.slice(group * IDS_PER_QUERY, (group + 1) * IDS_PER_QUERY),
    );
    return Effect.forEach(groups, (group) => allRows(session, { text, values: [group] }), { concurrency: 4 }).pipe(
      Effect.map((found) => deletedToOf(found.flat())),
    );
  };
}

function deletedToOf(rows: ReadonlyArray<CqlRow>): DeletedTo {
  return new Map(rows.map(([id, deletedTo]) => [id as string, deletedTo as number | bigint | null ?? 0]));
}
