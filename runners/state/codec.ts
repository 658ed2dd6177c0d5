import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import { TailraceError } from "../../core/errors.ts";

// Values are stored as JSON. What JSON lacks is an object { "$": kind, v: contents }, and so is an object that has a
// key "$" of its own. The text is the same on every runtime, which structured cloning does not promise.

const DEEPEST = 1000;

// Newer engines convert without a Buffer in between, which is faster.
const toBase64 = (bytes: Uint8Array): string =>
  bytes.toBase64?.() ?? Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
const fromBase64 = (text: string): Uint8Array =>
  Uint8Array.fromBase64?.(text) ?? new Uint8Array(Buffer.from(text, "base64"));

/** Any state value as well-formed text without NUL. */
export function encodeValue(value: unknown): string {
  return JSON.stringify(tagged(value, 0, false));
}

/** As {@link encodeValue}, but keys that are equal by value give the same text. */
export function encodeKey(key: unknown): string {
  return JSON.stringify(tagged(key, 0, true));
}

/** Reads what {@link encodeValue} or {@link encodeKey} wrote. */
export function decodeValue(text: string): unknown {
  const parsed = JSON.parse(text);
  return text.includes('"$":') ? untagged(parsed) : parsed;
}

function tagged(value: unknown, depth: number, canonical: boolean): unknown {
  switch (typeof value) {
    case "string":
    case "boolean":
      return value;
    case "number":
      if (Object.is(value, -0)) return canonical ? 0 : { $: "number", v: "-0" };
      return Number.isFinite(value) ? value : { $: "number", v: String(value) };
    case "bigint":
      return { $: "bigint", v: String(value) };
    case "undefined":
      return { $: "undefined" };
    case "object":
      if (depth > DEEPEST) throw unstorable(`data that refers to itself or is over ${DEEPEST} levels deep`);
      return value === null ? null : taggedObject(value, depth + 1, canonical);
    default:
      throw unstorable(`a ${typeof value}`);
  }
}

function taggedObject(value: object, depth: number, canonical: boolean): unknown {
  if (Array.isArray(value)) {
    const items: unknown[] = [];
    for (let index = 0; index < value.length; index++) items.push(tagged(value[index], depth, canonical));
    return items;
  }
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) {
    const fields = value as Record<string, unknown>;
    const bare = prototype === null && !canonical;
    if (canonical || bare || Object.hasOwn(fields, "$") || Object.hasOwn(fields, "__proto__")) {
      return taggedPairs(fields, depth, canonical, bare);
    }
    // Spreading keeps the object's layout, which makes both the copy and its text quick.
    const copy = { ...fields };
    for (const key in copy) if (typeof copy[key] !== "string") copy[key] = tagged(copy[key], depth, canonical);
    return copy;
  }
  if (value instanceof Uint8Array) return { $: "bytes", v: toBase64(value) };
  if (value instanceof Map) return { $: "map", v: tagged([...value], depth - 1, canonical) };
  if (value instanceof Set) return { $: "set", v: tagged([...value], depth - 1, canonical) };
  if (value instanceof Date) return { $: "date", v: tagged(value.getTime(), depth, canonical) };
  if (BigDecimal.isBigDecimal(value)) {
    const decimal = canonical ? BigDecimal.normalize(value) : value;
    return { $: "decimal", v: [String(decimal.value), decimal.scale] };
  }
  throw unstorable(`an instance of ${value.constructor?.name ?? "a class"}`);
}

function taggedPairs(fields: Record<string, unknown>, depth: number, canonical: boolean, bare: boolean): unknown {
  const keys = canonical ? Object.keys(fields).sort() : Object.keys(fields);
  const pairs = keys.map((key) => [key, tagged(fields[key], depth, canonical)]);
  if (bare) return { $: "dictionary", v: pairs };
  return keys.includes("$") || keys.includes("__proto__") ? { $: "object", v: pairs } : Object.fromEntries(pairs);
}

function unstorable(what: string): TailraceError {
  return new TailraceError({
    kind: "usage",
    problem: `A key or state cannot hold ${what}`,
    hint: "Use plain objects, arrays, Map, Set, Date, bytes, BigDecimal and primitives",
  });
}

function untagged(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const fields = value as Record<string, unknown>;
  if (!Object.hasOwn(fields, "$")) {
    if (Array.isArray(value)) return value.map(untagged);
    for (const key in fields) if (typeof fields[key] === "object") fields[key] = untagged(fields[key]);
    return fields;
  }
  const contents = untagged(fields.v);
  const pairs = contents as Array<[string, unknown]>;
  switch (fields.$) {
    case "undefined":
      return undefined;
    case "number":
      return Number(contents);
    case "bigint":
      return BigInt(contents as string);
    case "bytes":
      return fromBase64(contents as string);
    case "object":
      return Object.fromEntries(pairs);
    case "dictionary":
      return Object.setPrototypeOf(Object.fromEntries(pairs), null);
    case "map":
      return new Map(pairs);
    case "set":
      return new Set(pairs);
    case "date":
      return new Date(contents as number);
    case "decimal": {
      const [digits, scale] = contents as [string, number];
      return BigDecimal.make(BigInt(digits), scale);
    }
    default:
      throw new SyntaxError(`Unknown kind of value ${JSON.stringify(fields.$)}`);
  }
}
