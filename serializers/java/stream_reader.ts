import { ByteReader } from "../byte_reader.ts";
import { FORMAT } from "./model.ts";

const SHARED_BYTES = 64 * 1024;
const sharedBytes = new Uint8Array(SHARED_BYTES);
const sharedWords = new Int32Array(sharedBytes.buffer);

/** A reader that needs no DataView: making one for each payload, and calling it, was half the cost of decoding. */
export class StreamReader extends ByteReader {
  /** An aligned copy of the payload, to compare four bytes at a time. It is valid until the next reader is made. */
  readonly words: Int32Array;

  constructor(bytes: Uint8Array) {
    super(bytes, FORMAT);
    const fits = bytes.length <= SHARED_BYTES;
    this.words = fits ? sharedWords : new Int32Array(Math.ceil(bytes.length / 4));
    (fits ? sharedBytes : new Uint8Array(this.words.buffer)).set(bytes);
  }

  /** The signed integer at an offset that is known to be inside the payload. */
  intAt(at: number): number {
    const { bytes } = this;
    return bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3];
  }

  int(): number {
    return this.intAt(this.skip(4));
  }
}
