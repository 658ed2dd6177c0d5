// tag_views has a partition for each tag and span of time. The span's length is a setting that is stored nowhere.
import * as Effect from "effect/Effect";
import { allRows, type CqlSession, quoteName } from "../../../core/cql.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { TableSchema } from "../catalog.ts";
import { timeOf } from "../timeuuid.ts";

/** The plugins' `events-by-tag.bucket-size`. */
export type BucketSize = "Second" | "Minute" | "Hour" | "Day";

/** The length of each size in milliseconds. */
export const bucketSizes: Readonly<Record<BucketSize, number>> = {
  Second: 1_000,
  Minute: 60_000,
  Hour: 3_600_000,
  Day: 86_400_000,
};

export const DEFAULT_BUCKET_SIZE: BucketSize = "Hour";

/** From the shortest to the longest. */
export const allBucketSizes = Object.keys(bucketSizes) as ReadonlyArray<BucketSize>;

const SAMPLED_BUCKETS = 100;

/** The start of the bucket that holds a time, in epoch milliseconds. */
export function bucketOf(time: number, size: BucketSize): number {
  return Math.floor(time / bucketSizes[size]) * bucketSizes[size];
}

/** The size of that name, in any case. Throws for another name. */
export function bucketSizeNamed(name: string): BucketSize {
  const size = allBucketSizes.find((known) => known.toLowerCase() === String(name).toLowerCase());
  if (size !== undefined) return size;
  throw usageError(`The option bucketSize cannot be "${name}"`, `Use one of: ${allBucketSizes.join(", ")}`);
}

type Table = Pick<TableSchema, "keyspace" | "name">;

/** The sizes that fit a sample of an existing tag_views table: all if it is empty, none if its writers disagreed. */
export function possibleBucketSizes(session: CqlSession, table: Table): Effect.Effect<BucketSize[], TailraceError> {
  return Effect.gen(function* () {
    const name = quoteName(table.keyspace, table.name);
    const keys = yield* allRows(session, {
      text: `SELECT DISTINCT tag_name, timebucket FROM ${name} LIMIT ${SAMPLED_BUCKETS}`,
    });
    // A bucket's start rules out the sizes that are too long, and its last row those that are too short.
    const text = `SELECT timebucket, timestamp FROM ${name} WHERE tag_name = ? AND timebucket = ? ` +
      "ORDER BY timestamp DESC LIMIT 1";
    const rows = (yield* Effect.forEach(keys, (values) => allRows(session, { text, values }), { concurrency: 8 }))
      .flat();
    return allBucketSizes.filter((size) =>
      rows.every(([bucket, timestamp]) => bucketOf(timeOf(timestamp as Uint8Array), size) === bucket)
    );
  });
}
