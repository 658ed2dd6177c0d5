import * as Effect from "effect/Effect";
import { allRows, type CqlRow, type CqlSession } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { TableSchema } from "./catalog.ts";

/** The tokens above `after`, up to and including `upTo`, in decimal. A missing bound is that end of the ring. */
export type TokenRange = { readonly after?: string; readonly upTo?: string };

interface Ring {
  readonly first: bigint;
  readonly size: bigint;
}

const rings: Record<string, Ring | undefined> = {
  "org.apache.cassandra.dht.Murmur3Partitioner": { first: -(2n ** 63n), size: 2n ** 64n },
  "org.apache.cassandra.dht.RandomPartitioner": { first: 0n, size: 2n ** 127n },
};
const FEWEST_RANGES = 16;
const MOST_RANGES = 4_096;
const RANGE_BYTES = 64 << 20;

/** Cuts the ring into equal ranges, more of them for a larger table. An ordered partitioner gives one range. */
export function tokenRanges(session: CqlSession, table: TableSchema): Effect.Effect<TokenRange[], TailraceError> {
  return Effect.gen(function* () {
    const [[partitioner]] = yield* allRows(session, { text: "SELECT partitioner FROM system.local" });
    const ring = rings[partitioner as string];
    if (ring === undefined) return [{}];
    const estimates = yield* allRows(session, {
      text: "SELECT range_start, range_end, partitions_count, mean_partition_size FROM system.size_estimates " +
        "WHERE keyspace_name = ? AND table_name = ?",
      values: [table.keyspace, table.name],
    }).pipe(Effect.orElseSucceed((): CqlRow[] => [])); // Not every service offers estimates.
    const count = Math.min(MOST_RANGES, Math.max(FEWEST_RANGES, Math.ceil(tableBytes(ring, estimates) / RANGE_BYTES)));
    const bound = (index: number): string | undefined =>
      index === 0 || index === count ? undefined : String(ring.first + ring.size * BigInt(index) / BigInt(count));
    return Array.from({ length: count }, (_, index) => ({ after: bound(index), upTo: bound(index + 1) }));
  });
}

/** A node estimates only its own ranges, so their size is scaled up to the ring. */
function tableBytes(ring: Ring, estimates: ReadonlyArray<CqlRow>): number {
  let bytes = 0;
  let covered = 0n;
  for (const [start, end, partitions, meanBytes] of estimates) {
    bytes += Number(partitions) * Number(meanBytes);
    covered += (BigInt(end as string) - BigInt(start as string) + ring.size) % ring.size || ring.size;
  }
  return covered === 0n ? 0 : bytes * Number(ring.size) / Number(covered);
}
