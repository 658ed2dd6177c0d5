// By hand because kafkajs's encoder allocates a buffer for each record, and loses the order of headers.
import { Buffer } from "node:buffer";
import { encodeUtf8 } from "../../../serializers/text.ts";
import { crc32c } from "../client/crc32c.ts";
import type { NewBatch, NewRecord } from "./batches.ts";

/** Who sends, as the broker knows it. With it the broker drops a batch that it has already appended. */
export interface Identity {
  readonly producerId: string;
  readonly producerEpoch: number;
  readonly transactionalId?: string;
}

const MAGIC = 2;
const TRANSACTIONAL = 0x10;
/** Where the fields of a batch's header are. Its base offset stays 0. */
const LENGTH = 8, LEADER_EPOCH = 12, VERSION = 16, CRC = 17, ATTRIBUTES = 21, LAST_DELTA = 23, FIRST_TIME = 27;
const MAX_TIME = 35, PRODUCER = 43, EPOCH = 51, SEQUENCE = 53, COUNT = 57, RECORDS = 61;

/** A record batch of version 2, not compressed. */
export function encodeBatch({ records, bytes }: NewBatch, identity: Identity, sequence: number): Buffer {
  const out = Buffer.allocUnsafe(bytes).fill(0, 0, RECORDS);
  const now = Date.now();
  const firstTime = records[0].timestamp ?? now;
  let maxTime = firstTime, at = RECORDS;
  for (let index = 0; index < records.length; index++) {
    const time = records[index].timestamp ?? now;
    if (time > maxTime) maxTime = time;
    at = writeRecord(out, at, records[index], index, time - firstTime);
  }
  out.writeInt32BE(at - LEADER_EPOCH, LENGTH);
  out.writeInt32BE(-1, LEADER_EPOCH);
  out[VERSION] = MAGIC;
  out.writeInt16BE(identity.transactionalId === undefined ? 0 : TRANSACTIONAL, ATTRIBUTES);
  out.writeInt32BE(records.length - 1, LAST_DELTA);
  out.writeBigInt64BE(BigInt(firstTime), FIRST_TIME);
  out.writeBigInt64BE(BigInt(maxTime), MAX_TIME);
  out.writeBigInt64BE(BigInt(identity.producerId), PRODUCER);
  out.writeInt16BE(identity.producerEpoch, EPOCH);
  out.writeInt32BE(sequence, SEQUENCE);
  out.writeInt32BE(records.length, COUNT);
  out.writeUInt32BE(crc32c(out, ATTRIBUTES, at), CRC);
  return out.subarray(0, at);
}

function writeRecord(out: Buffer, at: number, record: NewRecord, index: number, delay: number): number {
  const { key, value, headers } = record;
  const parts = headers?.flatMap(([name, value]) => [encodeUtf8(name), value]);
  let size = 1 + sizeOfNumber(delay) + sizeOfNumber(index) + sizeOfPart(key) + sizeOfPart(value) +
    sizeOfNumber(headers?.length ?? 0);
  if (parts) { for (const part of parts) size += sizeOfPart(part); }
  at = writeNumber(out, at, size);
  out[at++] = 0;
  at = writeNumber(out, writeNumber(out, at, delay), index);
  at = writePart(out, writePart(out, at, key), value);
  at = writeNumber(out, at, headers?.length ?? 0);
  if (parts) { for (const part of parts) at = writePart(out, at, part); }
  return at;
}

function zigzag(number: number): number {
  return number < 0 ? -2 * number - 1 : 2 * number;
}

function sizeOfNumber(number: number): number {
  let size = 1;
  for (let rest = zigzag(number); rest > 0x7f; rest = Math.floor(rest / 0x80)) size++;
  return size;
}

function writeNumber(out: Buffer, at: number, number: number): number {
  let rest = zigzag(number);
  for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) out[at++] = rest % 0x80 | 0x80;
  out[at] = rest;
  return at + 1;
}

function sizeOfPart(part: Uint8Array | null): number {
  return part === null ? 1 : sizeOfNumber(part.length) + part.length;
}

function writePart(out: Buffer, at: number, part: Uint8Array | null): number {
  if (part === null) return writeNumber(out, at, -1);
  at = writeNumber(out, at, part.length);
  out.set(part, at);
  return at + part.length;
}
