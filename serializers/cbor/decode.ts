// By hand: the fast libraries refuse the text of indefinite length that Jackson writes for long strings, and a
// decoded value no longer shows whether a float had 32 bits.
import { Buffer } from "node:buffer";
import { messageOf } from "../../core/errors.ts";
import { ByteReader } from "../byte_reader.ts";
import { errorAt, MAX_DEPTH, MAX_DIGITS, TOO_DEEP } from "../limits.ts";
import { exactInteger, exactNumber, shortestFloat, toBigInt } from "../numbers.ts";
import { keyText } from "../plain.ts";
import { type Fields, setField } from "../values.ts";
import { type CborDialect, Major, Tag } from "./dialect.ts";

const INDEFINITE = 31;
const BREAK = 0xff;
const MAX_BIGNUM_BYTES = Math.floor(MAX_DIGITS / Math.log10(256)) - 1;

/** One CBOR item as plain data, with no digit lost. */
export function decodeCbor(bytes: Uint8Array, dialect: CborDialect): unknown {
  const reader = new CborReader(bytes, dialect);
  const value = reader.item(0);
  reader.finish();
  return value;
}

class CborReader extends ByteReader {
  readonly #dialect: CborDialect;

  constructor(bytes: Uint8Array, dialect: CborDialect) {
    super(bytes, "CBOR");
    this.#dialect = dialect;
  }

  item(depth: number): unknown {
    const start = this.at;
    const first = this.byte();
    const major = first >> 5;
    const info = first & 31;
    if (major === Major.simple) return this.#simple(info);
    if (major === Major.unsigned || major === Major.negative) {
      const value = this.#argument(info);
      if (typeof value === "number") return major === Major.unsigned ? value : -1 - value;
      return exactInteger(major === Major.unsigned ? value : -1n - value);
    }
    if (major === Major.text) {
      if (info !== INDEFINITE) return this.text(this.#length(info));
      return this.#chunks(major, (length) => this.text(length)).join("");
    }
    if (major === Major.bytes) {
      if (info !== INDEFINITE) return new Uint8Array(this.take(this.#length(info)));
      return new Uint8Array(Buffer.concat(this.#chunks(major, (length) => this.take(length))));
    }
    if (depth >= MAX_DEPTH) throw errorAt(start, TOO_DEEP);
    if (major === Major.tag) return this.#tagged(Number(this.#argument(info)), start, depth + 1);
    const count = info === INDEFINITE ? undefined : this.#length(info);
    return major === Major.array ? this.#array(count, depth + 1) : this.#map(count, depth + 1);
  }

  #argument(info: number): number | bigint {
    if (info < 24) return info;
    if (info < 27) return this.unsigned(1 << (info - 24));
    return info === 27 ? this.view.getBigUint64(this.skip(8)) : this.fail("a reserved length code", this.at - 1);
  }

  #length(info: number): number {
    const length = Number(this.#argument(info));
    this.need(length);
    return length;
  }

  #takeBreak(): boolean {
    const found = this.bytes[this.at] === BREAK;
    if (found) this.at++;
    return found;
  }

  #chunks<A>(major: number, read: (length: number) => A): A[] {
    const chunks: A[] = [];
    while (!this.#takeBreak()) {
      const first = this.byte();
      if (first >> 5 !== major) this.fail("a chunk of another type", this.at - 1);
      const length = this.#length(first & 31);
      if (length > 0) chunks.push(read(length));
    }
    return chunks;
  }

  #array(count: number | undefined, depth: number): unknown[] {
    const items: unknown[] = [];
    while (count === undefined ? !this.#takeBreak() : items.length < count) items.push(this.item(depth));
    return items;
  }

  #map(count: number | undefined, depth: number): Fields {
    const fields: Fields = {};
    // A text key may repeat, as in JSON: Jackson can write a type property twice. But 1 and "1" are two keys.
    let onlyTextKeys = true;
    for (let read = 0; count === undefined ? !this.#takeBreak() : read < count; read++) {
      const start = this.at;
      const key = this.item(depth);
      const name = typeof key === "string" ? key : this.#located(start, () => keyText(key));
      onlyTextKeys &&= name === key;
      if (!onlyTextKeys && Object.hasOwn(fields, name)) this.fail(`two keys both read ${JSON.stringify(name)}`, start);
      setField(fields, name, this.item(depth));
    }
    return fields;
  }

  #tagged(tag: number, start: number, depth: number): unknown {
    if (tag === Tag.stringReference || tag === Tag.sharedReference) {
      throw errorAt(start, `CBOR references (tag ${tag}) are not supported`);
    }
    const content = this.item(depth);
    if (tag === Tag.decimal) {
      if (!Array.isArray(content) || content.length !== 2 || !content.every(isInteger)) {
        this.fail("a decimal is not a pair of integers", start);
      }
      return this.#located(start, () => exactNumber(`${toBigInt(content[1])}e${toBigInt(content[0])}`));
    }
    if (tag !== Tag.bignum && tag !== Tag.negativeBignum) return content;
    if (!(content instanceof Uint8Array)) this.fail("a big integer is not a byte string", start);
    if (content.length > MAX_BIGNUM_BYTES) {
      throw errorAt(start, `A number is longer than the limit of ${MAX_DIGITS} digits`);
    }
    const magnitude = BigInt(`0x0${Buffer.from(content).toString("hex")}`);
    if (tag === Tag.bignum) return exactInteger(magnitude);
    return exactInteger(this.#dialect === "jackson" ? -magnitude : -1n - magnitude);
  }

  #simple(info: number): unknown {
    if (info === 20 || info === 21) return info === 21;
    if (info === 22 || info === 23) return null;
    if (info === 25) return shortestFloat(halfFloat(this.unsigned(2)));
    if (info === 26) return shortestFloat(this.view.getFloat32(this.skip(4)));
    if (info === 27) return this.view.getFloat64(this.skip(8));
    this.fail(info === INDEFINITE ? "a break where a value belongs" : "an unknown simple value", this.at - 1);
  }

  #located<A>(offset: number, read: () => A): A {
    try {
      return read();
    } catch (error) {
      throw errorAt(offset, messageOf(error).split("\n")[0]);
    }
  }
}

function isInteger(value: unknown): value is number | bigint {
  return typeof value === "bigint" || Number.isInteger(value);
}

function halfFloat(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 31;
  const fraction = bits & 1023;
  if (exponent === 31) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25));
}
