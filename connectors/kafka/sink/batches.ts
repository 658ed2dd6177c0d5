import { Buffer } from "node:buffer";
import { TailraceError } from "../../../core/errors.ts";
import { placeOf } from "../../../core/event.ts";
import type { StoredHeaders } from "../reading/contract.ts";
import type { TopicPartition } from "../partition.ts";
import type { Target } from "./topics.ts";

/** A record to write. */
export interface NewRecord {
  readonly key: Uint8Array | null;
  readonly value: Uint8Array | null;
  readonly headers?: StoredHeaders;
  /** Default: the time of sending. */
  readonly timestamp?: number;
  /** What it was made of, for messages. */
  readonly origin: unknown;
}

/** Records that the broker appends all together or not at all. */
export interface NewBatch extends TopicPartition {
  readonly records: NewRecord[];
  /** At least its size on the wire. */
  bytes: number;
  /** Where the broker has put its first record. */
  offset?: number;
}

/** Within the default limit of a broker. */
const BATCH_BYTES = 1_000_000;
const BATCH_HEADER_BYTES = 61;
const MOST_RECORD_OVERHEAD = 36, LEAST_RECORD_OVERHEAD = 7, MOST_HEADER_OVERHEAD = 10;
/** By default a broker closes the connection on a request of 100 MiB. */
const MOST_RECORD_BYTES = 90 << 20;

/** Splits a partition's records by size. Throws for one that cannot fit. */
export function batchesOf(target: Target, partition: number, records: ReadonlyArray<NewRecord>): NewBatch[] {
  const { topic, mostBytes = Infinity } = target;
  const limit = Math.min(mostBytes, MOST_RECORD_BYTES);
  const batches: NewBatch[] = [];
  let batch: NewBatch | undefined;
  for (const record of records) {
    const content = bytesOf(record);
    if (BATCH_HEADER_BYTES + LEAST_RECORD_OVERHEAD + content > limit) throw tooLarge(topic, record, limit);
    const bytes = content + MOST_RECORD_OVERHEAD + (record.headers?.length ?? 0) * MOST_HEADER_OVERHEAD;
    if (batch === undefined || batch.bytes + bytes > Math.min(limit, BATCH_BYTES)) {
      batches.push(batch = { topic, partition, records: [], bytes: BATCH_HEADER_BYTES });
    }
    batch.records.push(record);
    batch.bytes += bytes;
  }
  return batches;
}

export function bytesOf({ key, value, headers }: NewRecord): number {
  let bytes = (key?.length ?? 0) + (value?.length ?? 0);
  if (headers) { for (const [name, value] of headers) bytes += Buffer.byteLength(name) + (value?.length ?? 0); }
  return bytes;
}

export function tooLarge(topic: string, record: NewRecord, limit?: number): TailraceError {
  const key = record.key && ` with the key ${JSON.stringify(new TextDecoder().decode(record.key.subarray(0, 80)))}`;
  return new TailraceError({
    kind: "data",
    problem: `A record of ${bytesOf(record)} bytes${key ?? ""} is too large for the topic "${topic}"` +
      (limit === undefined ? "" : `, which takes ${limit} with Kafka's own framing`),
    hint: "Raise the topic's max.message.bytes, or make the value smaller",
    place: placeOf(record.origin),
  });
}
