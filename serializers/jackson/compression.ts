import { gunzipSync } from "node:zlib";
import { messageOf } from "../../core/errors.ts";
import { dataError, errorAt, MAX_DECOMPRESSED_BYTES } from "../limits.ts";
import { viewOf } from "../values.ts";

const TOO_LARGE = `The payload decompresses to more than the limit of ${MAX_DECOMPRESSED_BYTES / 2 ** 20} MiB`;
const LZ4_HEADER_BYTES = 8;
const LZ4_MAX_RATIO = 255;

/** Undoes gzip or Akka's lz4, known by their first bytes. Other bytes are returned as they are. */
export function decompress(bytes: Uint8Array): Uint8Array {
  if (bytes[0] === 0x1f && bytes[1] === 0x8b) return gunzip(bytes);
  if (bytes[0] === 0x87 && bytes[1] === 0xd9 && bytes[2] === 0x6d && bytes[3] === 0xf6) return unLz4(bytes);
  return bytes;
}

function gunzip(bytes: Uint8Array): Uint8Array {
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_DECOMPRESSED_BYTES });
  } catch (error) {
    if ((error as { code?: string }).code === "ERR_BUFFER_TOO_LARGE") throw dataError(TOO_LARGE);
    throw dataError(`Invalid gzip data in ${bytes.length} bytes: ${messageOf(error)}`);
  }
}

// By hand: a bare block is this short, and a corrupt one must be refused with its offset, not read as zeros.
function unLz4(bytes: Uint8Array): Uint8Array {
  let at = LZ4_HEADER_BYTES;
  const fail = (problem: string): never => {
    throw errorAt(Math.min(at, bytes.length), `Invalid lz4 data: ${problem}`);
  };
  const next = (): number => at < bytes.length ? bytes[at++] : fail("it ends early");
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = next();
    return length;
  };

  if (bytes.length < LZ4_HEADER_BYTES) fail("it ends early");
  const size = viewOf(bytes).getUint32(4);
  if (size > MAX_DECOMPRESSED_BYTES) throw dataError(TOO_LARGE);
  if (size > bytes.length * LZ4_MAX_RATIO) fail(`it is too short for the declared ${size} bytes`);
  const output = new Uint8Array(size);
  let written = 0;
  while (true) {
    const token = next();
    const literals = lengthFrom(token >> 4);
    if (at + literals > bytes.length || written + literals > size) fail("a literal runs past the end");
    output.set(bytes.subarray(at, at += literals), written);
    written += literals;
    if (at === bytes.length) return written === size ? output : fail("it ends early");
    const distance = next() | next() << 8;
    const end = written + lengthFrom(token & 15) + 4;
    if (distance === 0 || distance > written || end > size) fail("a match lies outside the data");
    for (; written < end; written++) output[written] = output[written - distance];
  }
}
