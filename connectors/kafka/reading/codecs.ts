import { gunzipSync, zstdDecompressSync } from "node:zlib";
import { MAX_DECOMPRESSED_BYTES } from "../../../serializers/limits.ts";
import { viewOf } from "../../../serializers/values.ts";

const TOO_LARGE = `it decompresses to more than the limit of ${MAX_DECOMPRESSED_BYTES / 2 ** 20} MiB`;
const XERIAL_MAGIC = 0x82534e41;
const XERIAL_HEADER_BYTES = 16;
const LZ4_MAGIC = 0x184d2204;
/** Below this length a loop is quicker than a call. */
const SHORT_COPY = 32;

/** Undoes the compression with this number in a batch's attributes, or throws. */
export function decompress(codec: number, stored: Uint8Array): Uint8Array {
  try {
    if (codec === 1) return gunzipSync(stored, { maxOutputLength: MAX_DECOMPRESSED_BYTES });
    if (codec === 2) return unSnappy(stored);
    if (codec === 3) return unLz4(stored);
    if (codec === 4) return zstdDecompressSync(stored, { maxOutputLength: MAX_DECOMPRESSED_BYTES });
  } catch (error) {
    throw (error as { code?: string }).code === "ERR_BUFFER_TOO_LARGE" ? new Error(TOO_LARGE) : error;
  }
  throw new Error(`its compression, number ${codec}, is unknown`);
}

/**
 * Snappy and LZ4 both make their output of literals and of matches with earlier output. They are read by hand: the
 * JavaScript packages for LZ4 frames set no limit on the size, and give wrong bytes for damaged input.
 */
class Output {
  #bytes: Uint8Array;
  length = 0;

  constructor(storedSize: number) {
    this.#bytes = new Uint8Array(Math.min(storedSize * 4, MAX_DECOMPRESSED_BYTES));
  }

  /** Copies input from `at`, and gives where the input goes on. */
  literal(input: Uint8Array, at: number, size: number, limit: number): number {
    const end = at + size;
    if (end > limit) throw new Error("its compressed data ends early");
    const bytes = this.#room(size);
    if (size > SHORT_COPY) bytes.set(input.subarray(at, end), this.length);
    else for (let to = this.length; at < end;) bytes[to++] = input[at++];
    this.length += size;
    return end;
  }

  match(distance: number, size: number): void {
    if (!(distance > 0 && distance <= this.length)) throw new Error("a match lies outside its compressed data");
    const bytes = this.#room(size);
    let to = this.length;
    const end = this.length += size;
    if (size > SHORT_COPY && size <= distance) bytes.copyWithin(to, to - distance, end - distance);
    else for (; to < end; to++) bytes[to] = bytes[to - distance];
  }

  finish(): Uint8Array {
    return this.#bytes.subarray(0, this.length);
  }

  #room(size: number): Uint8Array {
    const needed = this.length + size;
    if (needed <= this.#bytes.length) return this.#bytes;
    if (needed > MAX_DECOMPRESSED_BYTES) throw new Error(TOO_LARGE);
    const grown = new Uint8Array(Math.min(needed * 2, MAX_DECOMPRESSED_BYTES));
    grown.set(this.#bytes);
    return this.#bytes = grown;
  }
}

/** Java's producer writes blocks in the xerial framing; other clients write one bare block. */
function unSnappy(stored: Uint8Array): Uint8Array {
  const output = new Output(stored.length);
  const view = viewOf(stored);
  if (stored.length < XERIAL_HEADER_BYTES || view.getUint32(0) !== XERIAL_MAGIC) snappyBlock(stored, output);
  else {
    for (let at = XERIAL_HEADER_BYTES; at < stored.length;) {
      const end = at + 4 + view.getUint32(at);
      snappyBlock(stored.subarray(at + 4, end), output);
      at = end;
    }
  }
  return output.finish();
}

function snappyBlock(block: Uint8Array, output: Output): void {
  let at = 0;
  let expected = output.length;
  do expected += (block[at] & 0x7f) * 128 ** at; while (block[at++] > 0x7f);
  while (at < block.length) {
    const tag = block[at++];
    const kind = tag & 3;
    const upper = tag >> 2;
    const width = kind === 0 ? Math.max(0, upper - 59) : kind === 3 ? 4 : kind;
    let operand = 0;
    for (let byte = width - 1; byte >= 0; byte--) operand = operand << 8 | block[at + byte];
    at += width;
    if (kind === 0) at = output.literal(block, at, (width === 0 ? upper : operand >>> 0) + 1, block.length);
    else if (kind === 1) output.match(tag >> 5 << 8 | operand, (upper & 7) + 4);
    else output.match(operand, upper + 1);
  }
  if (at !== block.length || output.length !== expected) throw new Error("a snappy block has the wrong length");
}

/** The frame's own checksums are passed over, since the batch's CRC covers the same bytes. */
function unLz4(stored: Uint8Array): Uint8Array {
  const output = new Output(stored.length);
  const view = viewOf(stored);
  const flags = stored[4];
  if (view.getUint32(0, true) !== LZ4_MAGIC || (flags & 0xc1) !== 0x40) throw new Error("it holds no lz4 frame");
  const contentSizeBytes = flags & 0x08 ? 8 : 0;
  const blockChecksumBytes = flags & 0x10 ? 4 : 0;
  for (let at = 7 + contentSizeBytes;;) {
    const header = view.getInt32(at, true);
    if (header === 0) return output.finish();
    const size = header & 0x7fffffff;
    at += 4;
    if (header < 0) output.literal(stored, at, size, stored.length);
    else lz4Block(stored.subarray(at, at + size), output);
    at += size + blockChecksumBytes;
  }
}

function lz4Block(block: Uint8Array, output: Output): void {
  const end = block.length;
  for (let at = 0;;) {
    const token = block[at++];
    let literals = token >> 4;
    for (let more = literals === 15 ? 255 : 0; more === 255 && at < end; literals += more) more = block[at++];
    at = output.literal(block, at, literals, end);
    if (at === end) return;
    const distance = block[at++] | block[at++] << 8;
    let size = token & 15;
    for (let more = size === 15 ? 255 : 0; more === 255 && at < end; size += more) more = block[at++];
    output.match(distance, size + 4);
  }
}
