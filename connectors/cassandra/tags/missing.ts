// Checks a journal against its tag_views, a page at a time.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { allRows, type CqlSession, quoteName } from "../../../core/cql.ts";
import type { TailraceError } from "../../../core/errors.ts";
import type { TableSchema } from "../catalog.ts";
import { adaptivePager, rowPages } from "../../../core/cql_pager.ts";
import { timeOf, uuidText } from "../timeuuid.ts";
import { inGroups } from "./bucket_search.ts";
import { bucketOf, type BucketSize } from "./buckets.ts";

/** A row that tag_views should have. */
export interface Expected {
  readonly tag: string;
  readonly persistenceId: string;
  readonly sequenceNr: number;
  readonly timestamp: Uint8Array;
}

/** Takes the rows to look for. `finish` reports the last of those that are missing. */
export interface TagCheck {
  add(rows: ReadonlyArray<Expected>): Effect.Effect<void, TailraceError>;
  readonly finish: Effect.Effect<void, TailraceError>;
}

/** How long after its event a tag row is usually there. */
const WRITE_LAG_MS = 2_000;
const MOST_SUSPECTS = 200_000;

/**
 * Looks for each row under its event's timestamp. It can also lie in a bucket of another size, or have been moved to a
 * later time to keep its id's order, so those not found are collected and checked against all keys of the table.
 */
export function tagCheck(
  session: CqlSession,
  table: TableSchema,
  size: BucketSize,
  report: (tag: string, persistenceId: string, sequenceNr: number) => void,
): TagCheck {
  const select = `SELECT tag_name, persistence_id, sequence_nr FROM ${quoteName(table.keyspace, table.name)}`;
  const text = `${select} WHERE tag_name = ? AND timebucket = ? AND timestamp IN ?`;
  const bucket = (row: Expected): number => bucketOf(timeOf(row.timestamp), size);
  const suspects = new Set<string>();
  let newest = 0;

  const lookFor = Effect.fnUntraced(function* (group: ReadonlyArray<Expected>) {
    const values = [group[0].tag, bucket(group[0]), group.map((row) => uuidText(row.timestamp))];
    const found = new Set((yield* allRows(session, { text, values })).map(keyOf));
    for (const { tag, persistenceId, sequenceNr, timestamp } of group) {
      const key = keyOf([tag, persistenceId, sequenceNr]);
      if (found.has(key)) continue;
      suspects.add(key);
      newest = Math.max(newest, Math.min(Date.now(), timeOf(timestamp)));
    }
  });

  const finish = Effect.gen(function* () {
    if (suspects.size === 0) return;
    yield* Effect.sleep(Math.max(0, newest + WRITE_LAG_MS - Date.now()));
    yield* Stream.runForEach(
      rowPages(adaptivePager(session), { text: select }),
      (rows) => Effect.sync(() => rows.forEach((row) => suspects.delete(keyOf(row)))),
    );
    for (const key of suspects) report(...JSON.parse(key) as Parameters<typeof report>);
    suspects.clear();
  });

  const add = Effect.fnUntraced(function* (rows: ReadonlyArray<Expected>) {
    const partitions = Map.groupBy(rows, (row) => `${bucket(row)} ${row.tag}`);
    yield* Effect.forEach([...partitions.values()].flatMap(inGroups), lookFor, { concurrency: 16, discard: true });
    if (suspects.size >= MOST_SUSPECTS) yield* finish;
  });
  return { add, finish };
}

function keyOf([tag, persistenceId, sequenceNr]: ReadonlyArray<unknown>): string {
  return JSON.stringify([tag, persistenceId, Number(sequenceNr)]);
}
