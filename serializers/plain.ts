import * as BigDecimal from "effect/BigDecimal";
import { isEnvelope } from "../core/event.ts";
import { dataError, MAX_DEPTH, TOO_DEEP } from "./limits.ts";
import { formatDecimal } from "./numbers.ts";
import { base64 } from "./text.ts";
import { describe, type Fields, isPlainObject, setField } from "./values.ts";

/** The values that each format writes in its own way. */
export type Leaf = number | bigint | BigDecimal.BigDecimal | Uint8Array;

/** Gives what a format's writer should see in place of a leaf. */
export type LeafForm = (leaf: Leaf) => unknown;

// A payload of the greatest depth must still be printable inside its envelope.
const MAX_WRITTEN_DEPTH = MAX_DEPTH + 16;

/**
 * Reduces a value to arrays, plain objects and scalars, so that all formats agree on Maps, Sets, Dates, envelopes and
 * cycles. Parts that need no change are shared, not copied.
 */
export function toPlain(value: unknown, form: LeafForm): unknown {
  return reduce(value, form, []);
}

function reduce(value: unknown, form: LeafForm, path: object[]): unknown {
  if (typeof value === "number" || typeof value === "bigint") return form(value);
  if (typeof value === "function" || typeof value === "symbol") return undefined;
  if (typeof value !== "object" || value === null) return value;
  if (path.push(value) > MAX_WRITTEN_DEPTH) {
    if (new Set(path).size === path.length) throw dataError(TOO_DEEP, "Flatten the value in a map step");
    throw dataError("The value contains itself (a cycle)", "Leave out the field that points back, in a map step");
  }
  const plain = reduceObject(value, form, path);
  path.pop();
  return plain;
}

function reduceObject(value: object, form: LeafForm, path: object[]): unknown {
  if (Array.isArray(value)) return reduceItems(value, form, path);
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON !== "function" && isPlainObject(value)) return reduceFields(value, form, path);
  if (value instanceof Uint8Array || BigDecimal.isBigDecimal(value)) return form(value);
  if (value instanceof Set) return reduceItems([...value], form, path);
  if (value instanceof Map) return reduceFields(fieldsOf(value), form, path);
  if (value instanceof Date && Number.isNaN(value.getTime())) {
    throw dataError("A Date is invalid", "Replace it with a valid Date or null in a map step");
  }
  const own = typeof toJSON === "function" ? toJSON.call(value) : value;
  return own === value ? reduceFields({ ...value }, form, path) : reduce(own, form, path);
}

function reduceItems(items: unknown[], form: LeafForm, path: object[]): unknown[] {
  let result = items;
  for (let index = 0; index < items.length; index++) {
    const plain = reduce(items[index], form, path) ?? null;
    if (plain === items[index]) continue;
    if (result === items) result = items.slice();
    result[index] = plain;
  }
  return result;
}

function reduceFields(fields: Fields, form: LeafForm, path: object[]): Fields {
  let result = fields;
  if (isEnvelope(fields as object)) {
    const { raw: _raw, rawMetadata: _rawMetadata, ...printed } = fields;
    fields = result = printed;
  }
  const original = fields;
  for (const key in original) {
    const field = original[key];
    if (typeof field === "string") continue;
    const plain = reduce(field, form, path);
    if (plain === field && plain !== undefined) continue;
    if (result === original) result = { ...original };
    if (plain === undefined) delete result[key];
    else setField(result, key, plain);
  }
  return result;
}

/** A Map as an object. Keys that would become the same text are refused, since one value would be lost. */
export function fieldsOf(map: Iterable<readonly [unknown, unknown]>): Fields {
  const fields: Fields = {};
  for (const [key, value] of map) {
    const name = keyText(key);
    if (Object.hasOwn(fields, name)) throw dataError(`Two keys of a map both read ${JSON.stringify(name)}`);
    setField(fields, name, value);
  }
  return fields;
}

/** A map key as a field name. */
export function keyText(key: unknown): string {
  if (typeof key !== "object" || key === null) return String(key);
  if (key instanceof Uint8Array) return base64(key);
  if (key instanceof Date) return String(key.toJSON());
  if (BigDecimal.isBigDecimal(key)) return formatDecimal(key);
  throw dataError(
    `A map key is ${describe(key)}, which cannot name a field`,
    "Use a list of pairs in place of the map",
  );
}
