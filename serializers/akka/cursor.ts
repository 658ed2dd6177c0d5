import { errorAt } from "../limits.ts";

/** Reads protobuf fields and allocates nothing: one cursor serves every record. */
export class Cursor {
  readonly #format: string;
  #start = 0;
  bytes: Uint8Array = new Uint8Array();
  #buffer = this.bytes.buffer;
  #base = 0;
  at = 0;
  /** The end of the message being read, which can be a nested one. */
  end = 0;

  constructor(format: string) {
    this.#format = format;
  }

  reset(bytes: Uint8Array, start: number, end: number): void {
    if (bytes !== this.bytes) [this.bytes, this.#buffer, this.#base] = [bytes, bytes.buffer, bytes.byteOffset];
    this.at = this.#start = start;
    this.end = end;
  }

  /** An unsigned number. It is exact up to 2^53. */
  varint(): number {
    if (this.at < this.end && this.bytes[this.at] < 0x80) return this.bytes[this.at++];
    let value = 0;
    for (let scale = 1; scale < 2 ** 70 && this.at < this.end; scale *= 0x80) {
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return this.fail("a number has no end");
  }

  /** A negative one takes ten bytes, of which the first five say all. */
  int32(): number {
    const start = this.at;
    const value = this.varint();
    if (value <= 0x7fffffff) return value | 0;
    let low = 0;
    for (let index = 0; index < 5; index++) low |= (this.bytes[start + index] & 0x7f) << 7 * index;
    return low;
  }

  /** Moves past a field of bytes, and gives the offset at which they start. */
  delimited(): number {
    return this.#advance(this.varint());
  }

  /** Moves past a field of bytes, and gives them. It is quicker than `subarray`. */
  view(): Uint8Array {
    const start = this.delimited();
    return new Uint8Array(this.#buffer, this.#base + start, this.at - start);
  }

  /** Moves past the value of an unknown field. */
  skip(tag: number): void {
    const type = tag < 8 || tag > 0xffffffff ? -1 : tag & 7;
    if (type === 0) this.varint();
    else if (type === 1) this.#advance(8);
    else if (type === 2) this.delimited();
    else if (type === 5) this.#advance(4);
    else this.fail("a field has an impossible tag");
  }

  #advance(length: number): number {
    const start = this.at;
    if (length > this.end - start) this.fail("a field is longer than its message");
    this.at = start + length | 0;
    return start;
  }

  fail(problem: string): never {
    throw errorAt(this.at - this.#start, `Invalid ${this.#format}: ${problem}`);
  }
}
