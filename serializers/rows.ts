import * as BigDecimal from "effect/BigDecimal";
import { isEnvelope } from "../core/event.ts";
import { fieldsOf } from "./plain.ts";
import { type Fields, isPlainObject } from "./values.ts";

/** What a column holds. An `integer` fits 64 bits; a wider one is a `decimal`. Text and bytes are of any length. */
export type ColumnKind = "boolean" | "integer" | "float" | "decimal" | "text" | "bytes" | "timestamp" | "json";

/**
 * A value as a row: an object's fields, an envelope's without its stored bytes, and anything else as `{ value }`. The
 * result can be the value itself, so do not change it.
 */
export function rowOf(value: unknown): Fields {
  if (typeof value !== "object" || value === null) return { value };
  if (isEnvelope(value)) {
    const { raw: _raw, rawMetadata: _rawMetadata, ...printed } = value as unknown as Fields;
    return printed;
  }
  if (isPlainObject(value)) return value;
  if (value instanceof Map) return fieldsOf(value);
  if (Array.isArray(value) || value instanceof Set || kindOf(value) !== "json") return { value };
  const { toJSON } = value as { toJSON?: unknown };
  const own: unknown = typeof toJSON === "function" ? toJSON.call(value) : value;
  return isPlainObject(own) || own === value ? { ...own as Fields } : { value: own };
}

/** The narrowest kind of column that holds a value; `undefined` where there is no value to hold. */
export function kindOf(value: unknown): ColumnKind | undefined {
  switch (typeof value) {
    case "string":
      return "text";
    case "number":
      return Number.isSafeInteger(value) ? "integer" : "float";
    case "boolean":
      return "boolean";
    case "bigint":
      return BigInt.asIntN(64, value) === value ? "integer" : "decimal";
    case "object":
      if (value === null) return undefined;
      if (value instanceof Uint8Array) return "bytes";
      if (value instanceof Date) return "timestamp";
      return BigDecimal.isBigDecimal(value) ? "decimal" : "json";
    default:
      return undefined;
  }
}

/** Whether a kind is one of numbers. */
export function isNumeric(kind: ColumnKind | undefined): boolean {
  return kind === "integer" || kind === "float" || kind === "decimal";
}

/** The kind of column that holds both kinds: the wider of two kinds of number, and `json` for any other mix. */
export function widerKind(one: ColumnKind | undefined, other: ColumnKind | undefined): ColumnKind | undefined {
  if (one === undefined || other === undefined || one === other) return one ?? other;
  if (!isNumeric(one) || !isNumeric(other)) return "json";
  return one === "decimal" || other === "decimal" ? "decimal" : "float";
}

/**
 * The fields of some rows in the order they first appear, each with the kind that holds all its values and loses no
 * digit. The kind is `undefined` where every value is null or missing.
 */
export function inferColumns(rows: Iterable<Fields>): Map<string, ColumnKind | undefined> {
  const kinds = new Map<string, ColumnKind | undefined>();
  const tooWideForFloat = new Set<string>();
  for (const row of rows) {
    for (const name in row) {
      const value = row[name];
      kinds.set(name, widerKind(kinds.get(name), kindOf(value)));
      if (typeof value === "bigint" && !Number.isSafeInteger(Number(value))) tooWideForFloat.add(name);
    }
  }
  for (const name of tooWideForFloat) if (kinds.get(name) === "float") kinds.set(name, "decimal");
  return kinds;
}
