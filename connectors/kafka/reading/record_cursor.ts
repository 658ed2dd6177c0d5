import { Buffer } from "node:buffer";
import { TailraceError } from "../../../core/errors.ts";
import { partitionName, type TopicPartition } from "../partition.ts";
import type { StoredHeaders, StoredRecord } from "./contract.ts";

const NO_BYTES: Uint8Array = new Uint8Array();
const NO_HEADERS: StoredHeaders = Object.freeze([]);
const SHORT_KEY = 48;
/** A list to fill for each length of key. */
const keyCodes = Array.from({ length: SHORT_KEY + 1 }, (_, length) => Array.from({ length }, () => 0));

/** What a batch's header says about its records. */
export interface BatchHeader {
  readonly baseOffset: number;
  readonly lastOffset: number;
  readonly count: number;
  readonly baseTimestamp: number;
  /** The broker's time, if it replaces that of each record. */
  readonly appendTime: number | undefined;
}

/** A batch that is not what its header says. Nothing in it can be trusted, so no error policy skips it. */
export function damagedBatch(partition: TopicPartition, offset: number, reason: string): TailraceError {
  return new TailraceError({
    kind: "data",
    problem: `The record batch at offset ${offset} of ${partitionName(partition)} cannot be read: ${reason}`,
    hint: "Check the broker's log segment with kafka-dump-log, or start from an offset after the batch",
  });
}

/** Steps through the records of one batch after another, and allocates nothing for a field that is not asked for. */
export class RecordCursor implements StoredRecord {
  readonly topic: string;
  readonly partition: number;
  offset = 0;
  bytes = NO_BYTES;
  valueStart = -1;
  valueEnd = -1;
  /** How many records of the batch are still to come. */
  left = 0;
  #batch!: BatchHeader;
  #buffer = NO_BYTES.buffer;
  #byteOffset = 0;
  #at = 0;
  #recordEnd = 0;
  #timeStart = 0;
  #keyStart = -1;
  #keyEnd = -1;
  #headersStart = 0;

  constructor({ topic, partition }: TopicPartition) {
    this.topic = topic;
    this.partition = partition;
  }

  /** Goes before the first of a batch's records, which are decompressed already. */
  open(batch: BatchHeader, records: Uint8Array): void {
    this.#batch = batch;
    this.#buffer = records.buffer;
    this.#byteOffset = records.byteOffset;
    this.#recordEnd = 0;
    this.bytes = this.#view(0, records.length);
    this.offset = batch.baseOffset - 1;
    this.left = batch.count;
    if (batch.count < 0 || (batch.count === 0 && records.length > 0)) throw this.#damaged("its count is wrong");
  }

  /** Goes to the next record, and gives its size. */
  next(): number {
    this.#at = this.#recordEnd;
    const size = this.#varint();
    const end = this.#recordEnd = this.#at + size;
    const { bytes } = this;
    if (size < 0 || end > bytes.length) throw this.#damaged("a record runs past its end");
    // The attributes are unused, and the time is read only when it is asked for.
    let at = this.#timeStart = this.#at + 1;
    while (bytes[at++] > 0x7f);
    this.#at = at;
    const offset = this.#batch.baseOffset + this.#varint();
    if (offset <= this.offset || offset > this.#batch.lastOffset) throw this.#damaged("its offsets are out of order");
    this.offset = offset;
    this.#keyStart = this.#field();
    this.#keyEnd = this.#at;
    this.valueStart = this.#field();
    this.valueEnd = this.valueStart < 0 ? -1 : this.#at;
    this.#headersStart = this.#at;
    if (this.#at >= end) throw this.#damaged("a record ends early");
    if (--this.left === 0 && end !== bytes.length) throw this.#damaged("its count is wrong");
    return size;
  }

  /** Lets go of the batch's bytes. */
  release(): void {
    this.bytes = NO_BYTES;
    this.#buffer = NO_BYTES.buffer;
    this.left = 0;
  }

  get timestamp(): number {
    const { appendTime, baseTimestamp } = this.#batch;
    if (appendTime !== undefined) return appendTime;
    let zigzag = 0;
    for (let at = this.#timeStart, scale = 1;; at++, scale *= 128) {
      zigzag += (this.bytes[at] & 0x7f) * scale;
      if (this.bytes[at] < 0x80) return baseTimestamp + (this.bytes[this.#timeStart] & 1 ? -1 - zigzag : zigzag) / 2;
    }
  }

  get key(): Uint8Array | null {
    return this.#keyStart < 0 ? null : this.#view(this.#keyStart, this.#keyEnd);
  }

  get asciiKey(): string | undefined {
    if (this.#keyStart < 0 || this.#keyEnd - this.#keyStart > SHORT_KEY) return undefined;
    const codes = keyCodes[this.#keyEnd - this.#keyStart];
    for (let index = 0; index < codes.length; index++) {
      if ((codes[index] = this.bytes[this.#keyStart + index]) > 0x7f) return undefined;
    }
    return String.fromCharCode.apply(null, codes);
  }

  get value(): Uint8Array | null {
    return this.valueStart < 0 ? null : this.#view(this.valueStart, this.valueEnd);
  }

  get headers(): StoredHeaders {
    this.#at = this.#headersStart;
    let count = this.#varint();
    if (count === 0) return NO_HEADERS;
    const headers: Array<readonly [string, Uint8Array | null]> = [];
    for (; count > 0; count--) {
      const nameStart = this.#field();
      if (nameStart < 0) throw this.#damaged("a header has no name");
      const name = Buffer.from(this.#buffer, this.#byteOffset + nameStart, this.#at - nameStart).toString();
      const valueStart = this.#field();
      headers.push([name, valueStart < 0 ? null : this.#view(valueStart, this.#at)]);
    }
    if (count < 0 || this.#at !== this.#recordEnd) throw this.#damaged("a record's headers have the wrong length");
    return headers;
  }

  /** Passes over a length and that many bytes. Gives where they begin, or -1 for null. */
  #field(): number {
    const size = this.#varint();
    const start = this.#at;
    if (size > 0) this.#at += size;
    if (this.#at > this.#recordEnd) throw this.#damaged("a record ends early");
    return size < 0 ? -1 : start;
  }

  #varint(): number {
    const { bytes } = this;
    let at = this.#at;
    let byte = bytes[at++];
    let zigzag = byte & 0x7f;
    for (let shift = 7; byte > 0x7f; shift += 7) {
      if (shift > 28) throw this.#damaged("a number is too long");
      byte = bytes[at++];
      zigzag |= (byte & 0x7f) << shift;
    }
    this.#at = at;
    return zigzag >>> 1 ^ -(zigzag & 1);
  }

  #view(start: number, end: number): Uint8Array {
    return new Uint8Array(this.#buffer, this.#byteOffset + start, end - start);
  }

  #damaged(reason: string): TailraceError {
    return damagedBatch(this, this.#batch.baseOffset, reason);
  }
}
