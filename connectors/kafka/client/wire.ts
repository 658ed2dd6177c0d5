import { Buffer } from "node:buffer";

const HIGH = 2 ** 32;

/** Writes a request's body. Newer versions are "flexible": lengths are varints, and structures end in tagged fields. */
export class RequestWriter {
  readonly #flexible: boolean;
  #bytes = Buffer.allocUnsafe(256);
  #length = 0;

  constructor(flexible: boolean) {
    this.#flexible = flexible;
    // The header's tagged fields, which kafkajs does not know of.
    this.#endStructure();
  }

  int8(value: number): this {
    this.#length = this.#room(1).writeUInt8(value, this.#length);
    return this;
  }

  int32(value: number): this {
    this.#length = this.#room(4).writeInt32BE(value, this.#length);
    return this;
  }

  int64(value: number): this {
    return this.int32(Math.floor(value / HIGH)).int32(value | 0);
  }

  uuid(hex: string): this {
    this.#length += this.#room(16).write(hex, this.#length, "hex");
    return this;
  }

  string(text: string): this {
    const size = Buffer.byteLength(text);
    if (this.#flexible) this.#varint(size + 1);
    else this.int8(size >> 8).int8(size & 0xff);
    this.#length += this.#room(size).write(text, this.#length);
    return this;
  }

  structures<A>(items: ReadonlyArray<A> | null, write: (item: A) => void): this {
    if (this.#flexible) this.#varint((items?.length ?? -1) + 1);
    else this.int32(items?.length ?? -1);
    for (const item of items ?? []) {
      write(item);
      this.#endStructure();
    }
    return this;
  }

  finish(): Buffer {
    this.#endStructure();
    return this.#bytes.subarray(0, this.#length);
  }

  #endStructure(): void {
    if (this.#flexible) this.int8(0);
  }

  #varint(value: number): void {
    for (; value > 0x7f; value >>>= 7) this.int8(value & 0x7f | 0x80);
    this.int8(value);
  }

  #room(size: number): Buffer {
    const needed = this.#length + size;
    if (needed > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], needed * 2);
    return this.#bytes;
  }
}

/** Reads a response's body, and throws if it ends early. See {@link RequestWriter} for `flexible`. */
export class ResponseReader {
  readonly #bytes: Buffer;
  readonly #flexible: boolean;
  #at = 0;

  constructor(bytes: Buffer, flexible: boolean) {
    this.#bytes = bytes;
    this.#flexible = flexible;
    this.#endStructure();
  }

  /** Moves on, and gives where the skipped bytes begin. */
  skip(size: number): number {
    if (this.#at + size > this.#bytes.length) throw new Error("its answer ends early");
    return (this.#at += size) - size;
  }

  int8(): number {
    return this.#bytes[this.skip(1)];
  }

  int16(): number {
    return this.#bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.#bytes.readInt32BE(this.skip(4));
  }

  int64(): number {
    return this.int32() * HIGH + (this.int32() >>> 0);
  }

  uuid(): string {
    return this.#bytes.toString("hex", this.skip(16), this.#at);
  }

  /** Null reads as empty, here and in `bytes` and `structures`. */
  string(): string {
    const size = Math.max(0, this.#flexible ? this.#varint() - 1 : this.int16());
    return this.#bytes.toString("utf8", this.skip(size), this.#at);
  }

  bytes(): Uint8Array {
    const size = this.#count();
    return new Uint8Array(this.#bytes.buffer, this.#bytes.byteOffset + this.skip(size), size);
  }

  skipInt32s(): void {
    this.skip(this.#count() * 4);
  }

  /** `readTagged` is called at the start of each tagged field of an item, and may read some of it. */
  structures<A>(read: () => A, readTagged?: (item: A, tag: number) => void): A[] {
    const items: A[] = [];
    for (let left = this.#count(); left > 0; left--) {
      const item = read();
      items.push(item);
      this.#endStructure(readTagged && ((tag) => readTagged(item, tag)));
    }
    return items;
  }

  #count(): number {
    return Math.max(0, this.#flexible ? this.#varint() - 1 : this.int32());
  }

  #endStructure(readTagged?: (tag: number) => void): void {
    for (let tags = this.#flexible ? this.#varint() : 0; tags > 0; tags--) {
      const tag = this.#varint();
      const start = this.skip(this.#varint());
      const end = this.#at;
      this.#at = start;
      readTagged?.(tag);
      this.#at = end;
    }
  }

  #varint(): number {
    for (let value = 0, scale = 1;; scale *= 128) {
      const byte = this.int8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
  }
}
