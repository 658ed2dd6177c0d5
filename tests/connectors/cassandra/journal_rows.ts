// Writes journal rows directly, for the sizes, timings and damage that a real actor cannot be made to produce.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import cassandra from "cassandra-driver";

export interface Journal {
  client: cassandra.Client;
  keyspace: string;
  table?: string;
}

export interface Row {
  id: string;
  sequenceNr: number | string;
  partition?: number;
  /** Epoch milliseconds; long ago by default. */
  at?: number;
  serializerId?: number;
  manifest?: string;
  /** One for each id by default. */
  writer?: string;
  /** `id:sequenceNr` by default. */
  payload?: string | null;
}

export const LONG_AGO = Date.UTC(2020, 0, 1);
const BATCH_BYTES = 40_000;

export async function createJournal({ client, keyspace, table = "messages" }: Journal, metadata = "metadata") {
  await client.execute(`CREATE TABLE IF NOT EXISTS ${keyspace}."${table}" (
    persistence_id text, partition_nr bigint, sequence_nr bigint, timestamp timeuuid, timebucket text, writer_uuid text,
    ser_id int, ser_manifest text, event_manifest text, event blob, meta_ser_id int, meta_ser_manifest text, meta blob,
    tags set<text>, PRIMARY KEY ((persistence_id, partition_nr), sequence_nr, timestamp))`);
  if (metadata === "") return;
  await client.execute(`CREATE TABLE IF NOT EXISTS ${keyspace}.${metadata} (
    persistence_id text PRIMARY KEY, deleted_to bigint, properties map<text, text>)`);
}

/** Writing the same rows again changes nothing. */
export async function insertRows({ client, keyspace, table = "messages" }: Journal, rows: Row[]) {
  const query = `INSERT INTO ${keyspace}."${table}" (persistence_id, partition_nr, sequence_nr, timestamp, timebucket,
    writer_uuid, ser_id, ser_manifest, event_manifest, event) VALUES (?, ?, ?, ?, ?, ?, ?, ?, '', ?)`;
  const writers = new Map<string, string>();
  let batch = [];
  let bytes = 0;
  for (const [index, row] of rows.entries()) {
    const { id, sequenceNr, partition = 0, at = LONG_AGO, serializerId = 20, manifest = "" } = row;
    const { payload = `${id}:${sequenceNr}` } = row;
    if (!writers.has(id)) writers.set(id, String(new cassandra.types.Uuid(createHash("md5").update(id).digest())));
    const timestamp = cassandra.types.TimeUuid.fromDate(new Date(at), 9_999, "writer", "01");
    const bucket = String(at - at % 3_600_000);
    const event = payload === null ? null : Buffer.from(payload);
    const params = [
      id,
      partition,
      sequenceNr,
      timestamp,
      bucket,
      row.writer ?? writers.get(id),
      serializerId,
      manifest,
      event,
    ];
    batch.push({ query, params });
    bytes += Math.max(400, event?.length ?? 0);
    if (bytes < BATCH_BYTES && index < rows.length - 1) continue;
    await client.batch(batch, { prepare: true, logged: false, isIdempotent: true });
    batch = [];
    bytes = 0;
  }
}

export function numbers(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

/** An id's events from `first` to `last`, in partitions of `size`. */
export function history(id: string, first: number, last: number, size = 500_000, at = LONG_AGO): Row[] {
  return numbers(first, last).map((sequenceNr) => ({
    id,
    sequenceNr,
    partition: Math.floor((sequenceNr - 1) / size),
    at,
  }));
}
