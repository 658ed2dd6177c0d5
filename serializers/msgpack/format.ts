import { Packr, Unpackr } from "msgpackr";
import { dataError } from "../limits.ts";
import { exactInteger, fitsBits, formatDecimal, toBigInt } from "../numbers.ts";
import { fieldsOf, type Leaf, toPlain } from "../plain.ts";
import { wellFormed } from "../text.ts";
import { isPlainObject } from "../values.ts";
import { survey } from "./survey.ts";

// Maps come as `Map` because, as objects, msgpackr renames a `__proto__` key.
const unpackr = new Unpackr({ useRecords: false, mapsAsObjects: false, int64AsType: "bigint" });
const packr = new Packr({ useRecords: false, variableMapSize: true, encodeUndefinedAsNil: true });

/** Standard MessagePack as plain data, with no digit lost. Timestamps become ISO text. */
export function decodeMsgpack(bytes: Uint8Array): unknown {
  const { timestamps, entries } = survey(bytes);
  let timestampsSeen = 0;
  let entriesSeen = 0;

  function plain(value: unknown): unknown {
    if (typeof value === "bigint") return exactInteger(value);
    if (typeof value !== "object" || value === null) return value;
    if (value instanceof Uint8Array) return new Uint8Array(value);
    if (Array.isArray(value)) return value.map(plain);
    if (!(value instanceof Map)) return timestamps[timestampsSeen++];
    entriesSeen += value.size;
    const pairs: Array<[unknown, unknown]> = [];
    for (const [key, field] of value) pairs.push([plain(key), plain(field)]);
    return fieldsOf(pairs);
  }

  // A view of its own, because msgpackr adds a property to its input.
  const value = plain(unpackr.unpack(bytes.subarray()));
  if (entriesSeen !== entries) throw dataError("Invalid MessagePack: a map has the same key twice");
  return value;
}

/** A value as standard MessagePack. A BigDecimal becomes decimal text, since the format has no such type. */
export function encodeMsgpack(value: unknown): Uint8Array {
  // A copy, because msgpackr gives a view of a buffer that it shares.
  return new Uint8Array(packr.pack(withMaps(toPlain(value, msgpackForm))));
}

/** As Maps, objects are safe from msgpackr's special handling of fields such as `constructor` and `toJSON`. */
function withMaps(value: unknown): unknown {
  if (typeof value === "string") return wellFormed(value);
  if (Array.isArray(value)) return value.map(withMaps);
  if (!isPlainObject(value)) return value;
  return new Map(Object.keys(value).map((key) => [wellFormed(key), withMaps(value[key])]));
}

function msgpackForm(leaf: Leaf): unknown {
  if (leaf instanceof Uint8Array) return leaf;
  if (typeof leaf === "object") return formatDecimal(leaf);
  if (typeof leaf === "number") {
    // msgpackr would write a number past 32 bits, such as a time in milliseconds, as a float.
    return (leaf | 0) !== leaf && fitsBits(leaf, 64) ? toBigInt(leaf) : leaf;
  }
  if (leaf >= -(2n ** 63n) && leaf < 2n ** 64n) return leaf;
  throw dataError("An integer does not fit MessagePack's 64 bits", "Turn it into text in a map step");
}
