import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import { fitsBits, toBigInt } from "../numbers.ts";
import { toPlain } from "../plain.ts";
import { encodeUtf8 } from "../text.ts";
import { viewOf } from "../values.ts";
import { type CborDialect, Major, Tag } from "./dialect.ts";

const FALSE = 0xf4;
const TRUE = 0xf5;
const NULL = 0xf6;
const FLOAT_64 = 0xfb;

/** A value as CBOR. Whole numbers that fit a Long are integers, and other numbers 64-bit floats. */
export function encodeCbor(value: unknown, dialect: CborDialect): Uint8Array {
  const parts: Uint8Array[] = [];

  function writeInteger(integer: bigint): void {
    const negative = integer < 0n;
    if (fitsBits(integer, 64)) {
      parts.push(negative ? head(Major.negative, -1n - integer) : head(Major.unsigned, integer));
      return;
    }
    const hex = (!negative ? integer : dialect === "jackson" ? -integer : -1n - integer).toString(16);
    parts.push(head(Major.tag, negative ? Tag.negativeBignum : Tag.bignum));
    // Jackson reads these bytes as a signed number, so the top bit must be clear.
    write(Buffer.from((hex.length % 2 === 1 ? "0" : hex[0] >= "8" ? "00" : "") + hex, "hex"));
  }

  function write(item: unknown): void {
    if (item === null || item === undefined) parts.push(Uint8Array.of(NULL));
    else if (typeof item === "boolean") parts.push(Uint8Array.of(item ? TRUE : FALSE));
    else if (typeof item === "bigint") writeInteger(item);
    else if (typeof item === "number") {
      if (fitsBits(item, 64) && !Object.is(item, -0)) writeInteger(toBigInt(item));
      else parts.push(float64(item));
    } else if (typeof item === "string") {
      const bytes = encodeUtf8(item);
      parts.push(head(Major.text, bytes.length), bytes);
    } else if (item instanceof Uint8Array) parts.push(head(Major.bytes, item.length), item);
    else if (BigDecimal.isBigDecimal(item)) {
      parts.push(head(Major.tag, Tag.decimal));
      write([BigInt(-item.scale), item.value]);
    } else if (Array.isArray(item)) {
      parts.push(head(Major.array, item.length));
      for (const element of item) write(element);
    } else {
      const entries = Object.entries(item);
      parts.push(head(Major.map, entries.length));
      for (const [key, field] of entries) {
        write(key);
        write(field);
      }
    }
  }

  write(toPlain(value, (leaf) => leaf));
  return new Uint8Array(Buffer.concat(parts));
}

function head(major: number, argument: number | bigint): Uint8Array {
  if (argument < 24) return Uint8Array.of(major << 5 | Number(argument));
  const size = argument < 2 ** 8 ? 0 : argument < 2 ** 16 ? 1 : argument < 2 ** 32 ? 2 : 3;
  const bytes = new Uint8Array(1 + 2 ** size);
  bytes[0] = major << 5 | 24 + size;
  for (let index = 2 ** size, rest = BigInt(argument); index > 0; index--, rest >>= 8n) {
    bytes[index] = Number(rest & 255n);
  }
  return bytes;
}

function float64(value: number): Uint8Array {
  const bytes = new Uint8Array(9);
  bytes[0] = FLOAT_64;
  viewOf(bytes).setFloat64(1, value);
  return bytes;
}
