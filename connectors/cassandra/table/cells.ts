// Values in the JSON that Cassandra reads for each type. Numbers go as text, so that no parser rounds them.
import { Buffer } from "node:buffer";
import type { Json } from "../../../core/json.ts";
import { stringifyJson } from "../../../serializers/json/stringify.ts";
import { exactNumber, formatDecimal, isExactNumber, toDecimal } from "../../../serializers/numbers.ts";
import { rowOf } from "../../../serializers/rows.ts";
import { describe, isPlainObject } from "../../../serializers/values.ts";
import type { CqlType } from "./types.ts";

/** The fields of each user-defined type. */
export type UserTypes = ReadonlyMap<string, ReadonlyMap<string, CqlType>>;

/** No whole number is written out with more zeros. */
const MOST_EXPONENT = 10_000;

/** Converts a value for a type, or throws the reason why it cannot. What text must look like is left to the server. */
export function cellOf(value: unknown, type: CqlType, userTypes: UserTypes): Json {
  if (value === null || value === undefined) return null;
  const cell = convert(value, type, userTypes);
  if (cell === undefined) throw new TypeError(`${describe(value)} does not fit the type ${type.name}`);
  return cell;
}

/** The stored name that a field stands for: its own or, as in CQL without quotes, that in lower case. */
export function storedName(names: ReadonlyMap<string, unknown>, field: string): string | undefined {
  return names.has(field) ? field : names.has(field.toLowerCase()) ? field.toLowerCase() : undefined;
}

/** A stored name as a key of that JSON. Unlike in CQL, a quote within it is not doubled. */
export function jsonName(name: string): string {
  return `"${name}"`;
}

function convert(value: unknown, { name, parameters }: CqlType, userTypes: UserTypes): Json | undefined {
  const part = (item: unknown, index: number): Json => cellOf(item, parameters[index], userTypes);
  switch (name) {
    case "text":
    case "varchar":
    case "ascii":
      return textOf(value);
    case "tinyint":
    case "smallint":
    case "int":
    case "bigint":
    case "varint":
      return filled(value) ?? integerOf(value);
    case "decimal":
      return filled(value) ?? (isExactNumber(value) ? formatDecimal(toDecimal(value)) : undefined);
    case "float":
    case "double":
      return filled(value) ?? floatOf(value, name);
    case "boolean":
      return typeof value === "boolean" ? value : filled(value);
    case "blob":
      return value instanceof Uint8Array ? `0x${Buffer.from(value).toString("hex")}` : undefined;
    case "timestamp":
      return filled(value) ?? integerOf(value instanceof Date ? value.getTime() : value);
    case "date":
      return value instanceof Date ? value.toISOString().split("T")[0] : filled(value);
    case "uuid":
    case "timeuuid":
      return value instanceof Uint8Array && value.length === 16
        ? Buffer.from(value).toString("hex").replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")
        : filled(value);
    case "list":
    case "set":
    case "vector":
      return Array.isArray(value) || value instanceof Set ? Array.from(value, (item) => part(item, 0)) : undefined;
    case "tuple":
      return Array.isArray(value) && value.length === parameters.length ? value.map(part) : undefined;
    case "map": {
      const entries = value instanceof Map ? [...value] : isPlainObject(value) ? Object.entries(value) : undefined;
      return entries && Object.fromEntries(entries.map(([key, item]) => [mapKey(part(key, 0)), part(item, 1)]));
    }
    default:
      return userTypes.has(name) ? recordOf(value, name, userTypes) : filled(value);
  }
}

/** Cassandra would store empty text as an empty number, time or id, which few clients can read. */
function filled(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

function textOf(value: unknown): string | undefined {
  if (value instanceof Uint8Array) return undefined;
  if (value instanceof Date) return value.toISOString();
  if (typeof value !== "string") return typeof value === "number" ? String(value) : stringifyJson(value);
  // It would be stored as "?", and two keys could become one.
  if (!value.isWellFormed()) throw new TypeError("its text holds half of a surrogate pair");
  return value;
}

function integerOf(value: unknown): string | undefined {
  if (Number.isSafeInteger(value) || typeof value === "bigint") return String(value);
  if (!isExactNumber(value)) return undefined;
  const { value: digits, scale } = toDecimal(value);
  if (Math.abs(scale) > MOST_EXPONENT) return undefined;
  const unit = 10n ** BigInt(Math.abs(scale));
  return scale <= 0 ? String(digits * unit) : digits % unit === 0n ? String(digits / unit) : undefined;
}

function floatOf(value: unknown, type: "float" | "double"): string | undefined {
  const number = typeof value !== "number" && isExactNumber(value)
    ? exactNumber(formatDecimal(toDecimal(value)))
    : value;
  if (typeof number !== "number") return undefined;
  return type === "float" && Number.isFinite(number) && !Number.isFinite(Math.fround(number)) ? undefined : `${number}`;
}

function mapKey(cell: Json): string {
  if (cell === null) throw new TypeError("a map's key is null");
  return typeof cell === "string" ? cell : JSON.stringify(cell);
}

function recordOf(value: unknown, type: string, userTypes: UserTypes): Json | undefined {
  if (typeof value !== "object") return undefined;
  const fields = userTypes.get(type)!;
  return Object.fromEntries(
    Object.entries(rowOf(value)).map(([field, item]) => {
      const name = storedName(fields, field);
      if (name === undefined) throw new TypeError(`the type ${type} has no field "${field}"`);
      return [jsonName(name), cellOf(item, fields.get(name)!, userTypes)];
    }),
  );
}
