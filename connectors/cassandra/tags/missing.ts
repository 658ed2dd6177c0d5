// Checks a journal against its tag_views, a page at a time.
import * as Effect from "effect/Effect";
import { allRows, type CqlRow, type CqlSession, quoteName } from "../../../core/cql.ts";
import type { TailraceError } from "../../../core/errors.ts";
import type { TableSchema } from "../catalog.ts";
import { timeOf, uuidText } from "../timeuuid.ts";
import { inGroups } from "./bucket_search.ts";
import { allBucketSizes, bucketOf, type BucketSize } from "./buckets.ts";

/** A row that tag_views should have. */
export interface Expected {
  readonly tag: string;
  readonly persistenceId: string;
  readonly sequenceNr: number;
  readonly timestamp: Uint8Array;
}

/** How long after its event a tag row is usually there. */
const WRITE_LAG_MS = 2_000;

/** Those of the rows that are in no bucket of any size. The `likely` sizes are tried first. */
export function missingRows(
  session: CqlSession,
  table: TableSchema,
  likely: ReadonlyArray<BucketSize>,
  expected: ReadonlyArray<Expected>,
): Effect.Effect<ReadonlyArray<Expected>, TailraceError> {
  const text = `SELECT timestamp, persistence_id FROM ${quoteName(table.keyspace, table.name)} ` +
    "WHERE tag_name = ? AND timebucket = ? AND timestamp IN ?";
  const keyOf = ([timestamp, id]: CqlRow): string => uuidText(timestamp as Uint8Array) + id;
  const absent = (rows: ReadonlyArray<Expected>, size: BucketSize): Effect.Effect<Expected[], TailraceError> => {
    const bucket = (row: Expected): number => bucketOf(timeOf(row.timestamp), size);
    const partitions = new Map<string, Expected[]>();
    for (const row of rows) {
      const key = `${bucket(row)} ${row.tag}`;
      (partitions.get(key) ?? partitions.set(key, []).get(key)!).push(row);
    }
    return Effect.forEach([...partitions.values()].flatMap(inGroups), (group) => {
      const values = [group[0].tag, bucket(group[0]), group.map((row) => uuidText(row.timestamp))];
      return Effect.map(allRows(session, { text, values }), (found) => {
        const keys = new Set(found.map(keyOf));
        return group.filter((row) => !keys.has(keyOf([row.timestamp, row.persistenceId])));
      });
    }, { concurrency: 16 }).pipe(Effect.map((groups) => groups.flat()));
  };
  return Effect.gen(function* () {
    const sizes = new Set([...likely, ...allBucketSizes]);
    let missing = expected;
    for (const size of sizes) missing = yield* absent(missing, size);
    if (!missing.some((row) => Math.abs(Date.now() - timeOf(row.timestamp)) < WRITE_LAG_MS)) return missing;
    yield* Effect.sleep(WRITE_LAG_MS);
    for (const size of sizes) missing = yield* absent(missing, size);
    return missing;
  });
}
