import { messageOf, TailraceError } from "../../../core/errors.ts";
import { viewOf } from "../../../serializers/values.ts";
import { crc32c } from "../client/crc32c.ts";
import type { AbortedTransaction } from "../client/requests.ts";
import { decompress } from "./codecs.ts";
import { partitionName } from "../partition.ts";
import type { Converter, PartitionPosition, PartitionRange } from "./contract.ts";
import { damagedBatch, RecordCursor } from "./record_cursor.ts";

/** Where the fields of a batch's header lie. */
const field = {
  length: 8,
  leaderEpoch: 12,
  magic: 16,
  crc: 17,
  attributes: 21,
  lastOffsetDelta: 23,
  baseTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  count: 57,
  records: 61,
} as const;
const flag = { codec: 0x07, appendTime: 0x08, transactional: 0x10, control: 0x20 } as const;
const MAGIC = 2;
const MOST_VALUES = 2048;
const MOST_BYTES = 512 * 1024;

/** The whole batches that one fetch gave for one partition. */
export interface Chunk {
  readonly bytes: Uint8Array;
  readonly aborted: ReadonlyArray<AbortedTransaction>;
}

/** Finds the whole batches at the start of fetched bytes, and the place after them. Throws if the first is unsound. */
export function wholeBatches(
  range: PartitionRange,
  offset: number,
  bytes: Uint8Array,
): { size: number; next: PartitionPosition } {
  const view = viewOf(bytes);
  let size = 0;
  let next = offset;
  let epoch = -1;
  while (size + field.magic < bytes.length) {
    const end = size + field.leaderEpoch + view.getInt32(size + field.length);
    const magic = bytes[size + field.magic];
    if (magic !== MAGIC || end < size + field.records) {
      if (size > 0) break;
      throw magic < MAGIC ? oldFormat(range, offset) : damagedBatch(range, offset, "its header is not valid");
    }
    if (end > bytes.length) break;
    next = Math.max(next, int64(view, size) + view.getInt32(size + field.lastOffsetDelta) + 1);
    epoch = view.getInt32(size + field.leaderEpoch);
    size = end;
  }
  return { size, next: positionOf(next, epoch) };
}

/** Turns a partition's chunks into values, leaving out what a read-committed consumer does not see. */
export class BatchDecoder<A> {
  /** The offset to read next. */
  offset: number;
  readonly #range: PartitionRange;
  readonly #end: number;
  readonly #convert: Converter<A>;
  readonly #record: RecordCursor;
  #bytes: Uint8Array | undefined;
  #at = 0;
  #batchEnd = 0;
  #epoch: number;
  /** Aborted transactions that have yet to begin, the earliest last. */
  #upcoming: AbortedTransaction[] = [];
  readonly #aborting = new Set<number>();

  constructor(range: PartitionRange, convert: Converter<A>) {
    this.offset = range.start;
    this.#epoch = range.epoch ?? -1;
    this.#range = range;
    this.#end = range.end ?? Infinity;
    this.#convert = convert;
    this.#record = new RecordCursor(range);
  }

  get position(): PartitionPosition {
    return positionOf(this.offset, this.#epoch);
  }

  /** Whether the range has been read to its end. */
  get finished(): boolean {
    return this.offset >= this.#end;
  }

  /** Whether the last chunk is used up. */
  get hungry(): boolean {
    return this.#bytes === undefined;
  }

  feed({ bytes, aborted }: Chunk): void {
    this.#bytes = bytes;
    this.#at = 0;
    this.#upcoming = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
    this.#aborting.clear();
  }

  /** The next values of the chunk, if any. */
  take(): Array<A | TailraceError> {
    const bytes = this.#bytes!;
    const record = this.#record;
    const convert = this.#convert;
    const from = this.offset;
    const end = this.#end;
    const values: Array<A | TailraceError> = [];
    let size = 0;
    while (size < MOST_BYTES && values.length < MOST_VALUES && !this.finished) {
      if (record.left === 0) {
        if (this.#at === bytes.length) break;
        try {
          this.#openBatch(bytes);
        } catch (error) {
          record.release();
          // What came before the damage is delivered first. The next call meets the same batch again.
          if (this.offset > from) return values;
          throw error;
        }
      }
      while (record.left > 0 && size < MOST_BYTES && values.length < MOST_VALUES) {
        size += record.next();
        if (record.offset < from) continue;
        if (record.offset >= end) break;
        const value = convert(record);
        if (value !== undefined) values.push(value);
      }
      this.offset = Math.min(end, Math.max(this.offset, record.left > 0 ? record.offset + 1 : this.#batchEnd));
    }
    if (record.left === 0) {
      record.release();
      if (this.#at === bytes.length) this.#bytes = undefined;
    }
    return values;
  }

  #openBatch(bytes: Uint8Array): void {
    const start = this.#at;
    const view = new DataView(bytes.buffer, bytes.byteOffset + start, field.records);
    const end = start + field.leaderEpoch + view.getInt32(field.length);
    const baseOffset = int64(view, 0);
    if (crc32c(bytes, start + field.attributes, end) !== view.getUint32(field.crc)) {
      throw damagedBatch(this.#range, baseOffset, "its checksum is wrong");
    }
    const attributes = view.getInt16(field.attributes);
    const producerId = int64(view, field.producerId);
    const lastOffset = baseOffset + view.getInt32(field.lastOffsetDelta);
    while (this.#upcoming.length > 0 && this.#upcoming.at(-1)!.firstOffset <= lastOffset) {
      this.#aborting.add(this.#upcoming.pop()!.producerId);
    }
    const isControl = (attributes & flag.control) !== 0;
    if (isControl || !(attributes & flag.transactional && this.#aborting.has(producerId))) {
      this.#record.open({
        baseOffset,
        lastOffset,
        count: view.getInt32(field.count),
        baseTimestamp: int64(view, field.baseTimestamp),
        appendTime: attributes & flag.appendTime ? int64(view, field.maxTimestamp) : undefined,
      }, this.#plain(attributes & flag.codec, bytes.subarray(start + field.records, end), baseOffset));
    }
    if (isControl && this.#readsAbortMarker()) this.#aborting.delete(producerId);
    this.#at = end;
    this.#batchEnd = lastOffset + 1;
    this.#epoch = view.getInt32(field.leaderEpoch);
  }

  /** A marker's key is a version and a type, of which 0 means an abort. Compaction can leave its batch empty. */
  #readsAbortMarker(): boolean {
    if (this.#record.left === 0) return false;
    this.#record.next();
    const { key } = this.#record;
    this.#record.release();
    return key?.[2] === 0 && key[3] === 0;
  }

  #plain(codec: number, stored: Uint8Array, baseOffset: number): Uint8Array {
    try {
      return codec === 0 || stored.length === 0 ? stored : decompress(codec, stored);
    } catch (error) {
      throw damagedBatch(this.#range, baseOffset, messageOf(error));
    }
  }
}

function positionOf(offset: number, epoch: number): PartitionPosition {
  return epoch < 0 ? { offset } : { offset, epoch };
}

function int64(view: DataView, at: number): number {
  return view.getInt32(at) * 2 ** 32 + view.getUint32(at + 4);
}

function oldFormat(range: PartitionRange, offset: number): TailraceError {
  return new TailraceError({
    kind: "data",
    problem: `The records at offset ${offset} of ${partitionName(range)} are stored in a format from before Kafka 0.11`,
    hint: "Copy the topic with MirrorMaker, which writes today's format, and read the copy",
  });
}
