import { errorAt } from "./limits.ts";
import { decodeUtf8 } from "./text.ts";
import { viewOf } from "./values.ts";

/** Up to this length, a loop is faster than a call to the runtime's decoder. */
const SHORT_TEXT = 12;

/** A big-endian cursor over a payload. It checks each length against the bytes left before it uses it. */
export class ByteReader {
  readonly bytes: Uint8Array;
  readonly #format: string;
  #view: DataView | undefined;
  at = 0;

  constructor(bytes: Uint8Array, format: string) {
    this.bytes = bytes;
    this.#format = format;
  }

  get view(): DataView {
    return this.#view ??= viewOf(this.bytes);
  }

  /** Refuses a length or count that the rest of the payload cannot hold. */
  need(length: number): void {
    const left = this.bytes.length - this.at;
    if (length > left) this.fail(`it needs ${length} more bytes but has ${left}`);
  }

  /** Moves past some bytes and gives their offset. */
  skip(length: number): number {
    this.need(length);
    return (this.at += length) - length;
  }

  byte(): number {
    return this.bytes[this.skip(1)];
  }

  /** An unsigned integer of 1, 2 or 4 bytes. */
  unsigned(width: number): number {
    let value = 0;
    for (let index = this.skip(width); index < this.at; index++) value = value * 256 + this.bytes[index];
    return value;
  }

  /** A view, not a copy. */
  take(length: number): Uint8Array {
    return this.bytes.subarray(this.skip(length), this.at);
  }

  text(length: number): string {
    const start = this.skip(length);
    if (length <= SHORT_TEXT) {
      let text = "";
      for (let index = start; index < this.at && this.bytes[index] < 0x80; index++) {
        text += String.fromCharCode(this.bytes[index]);
      }
      if (text.length === length) return text;
    }
    return decodeUtf8(this.bytes.subarray(start, this.at), start);
  }

  /** Refuses bytes after the value. */
  finish(): void {
    if (this.at < this.bytes.length) this.fail("bytes follow the value");
  }

  fail(problem: string, offset: number = this.at): never {
    throw errorAt(offset, `Invalid ${this.#format}: ${problem}`);
  }
}
