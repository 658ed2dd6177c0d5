import { exactInteger, shortestFloat } from "../numbers.ts";
import type { StreamReader } from "./stream_reader.ts";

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

const floats = new DataView(new ArrayBuffer(8));

/** Reads a primitive by its type letter. */
export function readPrimitive(reader: StreamReader, type: string): unknown {
  switch (type) {
    case "I":
      return reader.int();
    case "J":
      return joinLong(reader.int(), reader.int());
    case "D":
      floats.setInt32(0, reader.int());
      floats.setInt32(4, reader.int());
      return floats.getFloat64(0);
    case "Z":
      return reader.byte() !== 0;
    case "F":
      floats.setInt32(0, reader.int());
      return shortestFloat(floats.getFloat32(0));
    case "S":
      return reader.unsigned(2) << 16 >> 16;
    case "C":
      return String.fromCharCode(reader.unsigned(2));
    default:
      return reader.byte() << 24 >> 24;
  }
}

const UNITS_PER_CALL = 4096;

/** Reads modified UTF-8, which writes each UTF-16 unit by itself. */
export function readText(reader: StreamReader, length: number): string {
  reader.need(length);
  const { bytes } = reader;
  const end = reader.at + length;
  let at = reader.at;
  while (at < end && bytes[at] < 0x80) at++;
  if (at === end) return reader.text(length);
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
