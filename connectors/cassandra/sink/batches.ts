import * as Effect from "effect/Effect";
import type { CqlSession, CqlStatement, CqlValue } from "../../../core/cql.ts";
import type { TailraceError } from "../../../core/errors.ts";
import { bytesOf, type Entry } from "./entries.ts";

/** The requests that one step of a write has under way. */
export const CONCURRENCY = 16;

/** Cassandra's default limit for a batch is 50 KiB. */
const BATCH_BYTES = 40_000;

/** Cuts rows, in order, into batches of one partition each. A large row is alone in its batch. */
export function batchesOf<Row extends { readonly entry: Entry }>(
  rows: ReadonlyArray<Row>,
  partitionOf: (row: Row) => unknown = () => 0,
): Row[][] {
  const batches: Row[][] = [];
  let room = 0;
  let partition: unknown;
  for (const row of rows) {
    const bytes = bytesOf(row.entry);
    if (bytes > room || partitionOf(row) !== partition) {
      batches.push([]);
      [room, partition] = [BATCH_BYTES, partitionOf(row)];
    }
    batches.at(-1)!.push(row);
    room -= bytes;
  }
  return batches;
}

/** Writes to one partition, all or nothing. */
export function send(session: CqlSession, writes: ReadonlyArray<CqlStatement>): Effect.Effect<unknown, TailraceError> {
  return writes.length === 1 ? session.execute(writes[0]) : session.batch(writes);
}

/** Does something for each item, several at a time. */
export function forAll<A>(
  items: Iterable<A>,
  work: (item: A) => Effect.Effect<unknown, TailraceError>,
): Effect.Effect<void, TailraceError> {
  return Effect.forEach(items, work, { concurrency: CONCURRENCY, discard: true });
}

/** Makes the inserts for a table that holds whole events: `own` gives the values of `ownColumns`. */
export function eventInserts(
  table: string,
  ownColumns: ReadonlyArray<string>,
): (entry: Entry, own: ReadonlyArray<CqlValue | undefined>) => CqlStatement {
  // Turning each timeuuid into text, for the driver to parse again, took a tenth of a copy's CPU time.
  const marker = (column: string): string => column === "timestamp" ? "blobAsTimeuuid(?)" : "?";
  const insert = (columns: ReadonlyArray<string>): string =>
    `INSERT INTO ${table} (${columns.join(", ")}) VALUES (${columns.map(marker).join(", ")})`;
  const columns = ["persistence_id", "sequence_nr", "writer_uuid", "event_manifest", "ser_id", "ser_manifest", "event"];
  const plain = insert([...columns, ...ownColumns]);
  // An upgraded table need not have these columns.
  const withMetadata = insert([...columns, ...ownColumns, "meta_ser_id", "meta_ser_manifest", "meta"]);
  return ({ persistenceId, sequenceNr, writerUuid, eventManifest, payload, metadata }, own) => {
    const { serializerId, manifest, raw } = payload;
    const values = [persistenceId, sequenceNr, writerUuid, eventManifest, serializerId, manifest, raw, ...own];
    if (metadata === undefined) return { text: plain, values };
    return { text: withMetadata, values: [...values, metadata.serializerId, metadata.manifest, metadata.raw] };
  };
}
