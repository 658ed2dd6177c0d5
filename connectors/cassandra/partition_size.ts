import * as Effect from "effect/Effect";
import { allRows, type CqlSession, quoteName } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { TableSchema } from "./catalog.ts";

/** What a journal shows of its writers' partition size. With `least > most`, they used several sizes. */
export interface PartitionSizes {
  readonly least: number;
  /** `Infinity` if no id was seen outside partition 0. */
  readonly most: number;
  /** The roundest size that fits. Missing if nothing bounds it from above, or if none fits. */
  readonly likely: number | undefined;
}

/** The plugins' default since 0.4. */
export const DEFAULT_PARTITION_SIZE = 500_000;
const KEYS_SAMPLED = 5_000;
const PARTITIONS_SAMPLED = 64;

/** Takes the size from the `config` table of old plugins, or else narrows it down from a sample of partitions. */
export const findPartitionSize: (session: CqlSession, table: TableSchema) => Effect.Effect<
  PartitionSizes,
  TailraceError
> = Effect.fnUntraced(function* (session: CqlSession, table: TableSchema) {
  const [id, name] = [quoteName(table.partitionKey[0]), quoteName(table.keyspace, table.name)];
  const keys = yield* allRows(session, {
    text: `SELECT DISTINCT ${id}, partition_nr FROM ${name} LIMIT ${KEYS_SAMPLED}`,
  }) as Effect.Effect<Array<[string, number]>, TailraceError>;
  // High partitions say most, and the one before each is full.
  const sample = keys.filter(([, partition]) => typeof partition === "number").sort((a, b) => b[1] - a[1])
    .slice(0, PARTITIONS_SAMPLED).flatMap(([id, nr]) => nr > 0 ? [[id, nr], [id, nr - 1]] : [[id, nr]]);
  const text = `SELECT partition_nr, sequence_nr FROM ${name} WHERE ${id} = ? AND partition_nr = ? ` +
    "ORDER BY sequence_nr DESC LIMIT 1";
  const ends = yield* Effect.forEach(sample, (values) => allRows(session, { text, values }), { concurrency: 8 });
  let [least, most] = [1, Infinity];
  // A batch goes to the partition of its last event, so a partition's last row is always at home.
  for (const [partition, last] of ends.flat()) {
    if (typeof partition !== "number" || typeof last !== "number" || last < 1) continue;
    least = Math.max(least, Math.ceil(last / (partition + 1)));
    if (partition > 0) most = Math.min(most, Math.floor((last - 1) / partition));
  }
  const recorded = yield* recordedSize(session, table.keyspace);
  // The record can be another journal's, or left over from before a migration.
  if (recorded >= least && recorded <= most) least = most = recorded;
  return { least, most, likely: roundest(least, most) };
});

function roundest(least: number, most: number): number | undefined {
  if (most === Infinity || least > most) return undefined;
  for (let unit = 1e15;; unit /= 10) {
    for (const step of [5 * unit, unit]) if (most - most % step >= least) return most - most % step;
  }
}

/** `NaN` if there is no record. */
function recordedSize(session: CqlSession, keyspace: string): Effect.Effect<number, TailraceError> {
  return Effect.gen(function* () {
    const columns = yield* allRows(session, {
      text: "SELECT column_name FROM system_schema.columns WHERE keyspace_name = ? AND table_name = 'config'",
      values: [keyspace],
    });
    if (columns.flat().sort().join() !== "property,value") return NaN;
    const rows = yield* allRows(session, { text: `SELECT property, value FROM ${quoteName(keyspace, "config")}` });
    return Number(rows.find(([property]) => property === "target-partition-size")?.[1]);
  });
}
