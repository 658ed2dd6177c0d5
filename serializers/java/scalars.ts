import type { ByteReader } from "../byte_reader.ts";
import { exactInteger, shortestFloat } from "../numbers.ts";

/** The bytes that a value of each type letter takes, at the least. */
export const WIDTHS: ReadonlyMap<string, number> = new Map(
  Object.entries({ B: 1, C: 2, D: 8, F: 4, I: 4, J: 8, S: 2, Z: 1, L: 1, "[": 1 }),
);

/** A long from its signed halves: a `number` up to 2^53, a bigint beyond. */
export function joinLong(high: number, low: number): number | bigint {
  const near = high * 2 ** 32 + (low >>> 0);
  return Number.isSafeInteger(near) ? near : BigInt(high) << 32n | BigInt(low >>> 0);
}

/** A long as the other formats give it. */
export function plainLong(value: number | bigint): number | bigint {
  return typeof value === "bigint" ? exactInteger(value) : value;
}

/** Reads a primitive by its type letter. */
export function readPrimitive(reader: ByteReader, type: string): unknown {
  const { view } = reader;
  switch (type) {
    case "I":
      return view.getInt32(reader.skip(4));
    case "J":
      return joinLong(view.getInt32(reader.skip(8)), view.getInt32(reader.at - 4));
    case "D":
      return view.getFloat64(reader.skip(8));
    case "Z":
      return reader.byte() !== 0;
    case "F":
      return shortestFloat(view.getFloat32(reader.skip(4)));
    case "S":
      return view.getInt16(reader.skip(2));
    case "C":
      return String.fromCharCode(view.getUint16(reader.skip(2)));
    default:
      return view.getInt8(reader.skip(1));
  }
}

/** Up to this length, a loop is faster than a call to the runtime's decoder. */
const SHORT_TEXT = 40;
const UNITS_PER_CALL = 4096;

/** Reads modified UTF-8, which writes each UTF-16 unit by itself. */
export function readText(reader: ByteReader, length: number): string {
  reader.need(length);
  const { bytes } = reader;
  const end = reader.at + length;
  let at = reader.at;
  if (length > SHORT_TEXT) {
    while (at < end && bytes[at] < 0x80) at++;
    if (at === end) return reader.text(length);
  }
  let text = "";
  let units: number[] = [];
  for (at = reader.skip(length); at < end;) {
    let unit = bytes[at++];
    if (unit >= 0x80) {
      const start = at - 1;
      const stop = at + (unit < 0xe0 ? 1 : 2);
      if (unit < 0xc0 || unit >= 0xf0 || stop > end) reader.fail("text is not modified UTF-8", start);
      for (unit &= 0x1f; at < stop; at++) {
        if (bytes[at] >> 6 !== 2) reader.fail("text is not modified UTF-8", start);
        unit = unit << 6 | bytes[at] & 0x3f;
      }
    }
    if (units.push(unit) < UNITS_PER_CALL) continue;
    text += String.fromCharCode.apply(null, units);
    units = [];
  }
  return text + String.fromCharCode.apply(null, units);
}
