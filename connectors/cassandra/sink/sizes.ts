// Neither size is stored, and with a wrong one Pekko misses events in silence. So the target's rows have the last word.
import * as Effect from "effect/Effect";
import { allRows, type CqlSession, quoteName } from "../../../core/cql.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { TableSchema } from "../catalog.ts";
import { DEFAULT_PARTITION_SIZE, findPartitionSize } from "../partition_size.ts";
import { bucketOf, type BucketSize, DEFAULT_BUCKET_SIZE, possibleBucketSizes } from "../tags/buckets.ts";
import { timeOf } from "../timeuuid.ts";

const PARTITION_HINT = "Set partitionSize to the application's target-partition-size";
const BUCKET_HINT = "Set bucketSize to the application's events-by-tag.bucket-size";

/** The partition size to write with. */
export function settlePartitionSize(
  session: CqlSession,
  messages: TableSchema,
  wanted: number | undefined,
): Effect.Effect<number, TailraceError> {
  return Effect.gen(function* () {
    const { least, most, likely } = yield* findPartitionSize(session, messages);
    const rows = `The rows of ${messages.keyspace}.${messages.name}`;
    if (least > most) return wanted ?? (yield* usageError(`${rows} show several partition sizes`, PARTITION_HINT));
    const size = wanted ?? DEFAULT_PARTITION_SIZE;
    if (size >= least && size <= most) return size;
    const shown = `${rows} show a partition size of ${least}` +
      (most === least ? "" : most === Infinity ? " or more" : ` to ${most}`);
    if (wanted !== undefined || likely === undefined) return yield* usageError(`${shown}, not ${size}`, PARTITION_HINT);
    if (least < most) yield* Effect.logWarning(`${shown}, so ${likely} is used. ${PARTITION_HINT} to be sure`);
    return likely;
  });
}

/** The bucket size to write with. */
export function settleBucketSize(
  session: CqlSession,
  { keyspace, name }: TableSchema,
  wanted: BucketSize | undefined,
): Effect.Effect<BucketSize, TailraceError> {
  return Effect.gen(function* () {
    let sizes = yield* possibleBucketSizes(session, { keyspace, name: "tag_views" });
    const rows = `The rows of the keyspace "${keyspace}"`;
    if (sizes.length === 0) return wanted ?? (yield* usageError(`${rows} show several bucket sizes`, BUCKET_HINT));
    if (sizes.length > 1) {
      // Events have a bucket too, tagged or not, unless they are from before the table was upgraded.
      const text = `SELECT timebucket, timestamp FROM ${quoteName(keyspace, name)} PER PARTITION LIMIT 1 LIMIT 100`;
      const sample = (yield* allRows(session, { text })).filter(([bucket, stamp]) => bucket && stamp);
      const fitting = sizes.filter((size) =>
        sample.every(([bucket, stamp]) => String(bucketOf(timeOf(stamp as Uint8Array), size)) === bucket)
      );
      if (fitting.length > 0) sizes = fitting;
    }
    const size = wanted ?? (sizes.length === 1 ? sizes[0] : DEFAULT_BUCKET_SIZE);
    if (sizes.includes(size)) return size;
    return yield* usageError(`${rows} show the bucket size ${sizes.join(" or ")}, not ${size}`, BUCKET_HINT);
  });
}
