// Many values as text, field by field. Events repeat their names and most of their envelope, so this is about half the
// size of encoding them one by one, and several times as fast. The text is never stored.
import { Buffer } from "node:buffer";
import { decodeValue, encodeValue } from "../state/codec.ts";

type Column =
  | { readonly kind: "fields"; readonly names: string[]; readonly columns: Column[] }
  | { readonly kind: "bytes"; readonly lengths: number[]; readonly base64: string }
  /** Values that JSON holds as they are, each with how often it repeats. */
  | { readonly kind: "runs"; readonly values: unknown[]; readonly counts: number[] }
  | { readonly kind: "plain"; readonly values: ReadonlyArray<unknown> }
  | { readonly kind: "undefined" }
  | { readonly kind: "encoded"; readonly text: string };

const DEEPEST = 8;
/** Fewer values gain nothing. */
const FEWEST = 8;
const MOST_FIELDS = 64;

/** Takes what {@link encodeValue} takes. */
export function encodeValues(values: ReadonlyArray<unknown>): string {
  return JSON.stringify([values.length, columnOf(values, values.length < FEWEST ? DEEPEST : 0)]);
}

export function decodeValues(text: string): unknown[] {
  const [count, column] = JSON.parse(text);
  return valuesOf(column, count);
}

function columnOf(values: ReadonlyArray<unknown>, depth: number): Column {
  if (all(values, isJsonScalar)) return scalars(values);
  if (all(values, (value) => value === undefined)) return { kind: "undefined" };
  if (all(values, (value) => value instanceof Uint8Array)) {
    const parts = values as Uint8Array[];
    return {
      kind: "bytes",
      lengths: parts.map((part) => part.length),
      base64: Buffer.concat(parts).toString("base64"),
    };
  }
  const names = depth < DEEPEST ? commonNames(values) : undefined;
  if (names === undefined) return { kind: "encoded", text: encodeValue(values) };
  const rows = values as ReadonlyArray<Record<string, unknown>>;
  return { kind: "fields", names, columns: names.map((name) => columnOf(rows.map((row) => row[name]), depth + 1)) };
}

function all(values: ReadonlyArray<unknown>, holds: (value: unknown) => boolean): boolean {
  for (let index = 0; index < values.length; index++) if (!holds(values[index])) return false;
  return true;
}

function isJsonScalar(value: unknown): boolean {
  return typeof value === "string" || typeof value === "boolean" || value === null ||
    (Number.isFinite(value) && !Object.is(value, -0));
}

function scalars(values: ReadonlyArray<unknown>): Column {
  const runs = { kind: "runs" as const, values: [] as unknown[], counts: [] as number[] };
  for (let start = 0, end = 0; start < values.length; start = end) {
    while (end < values.length && values[end] === values[start]) end++;
    runs.values.push(values[start]);
    if (runs.counts.push(end - start) > values.length / 2) return { kind: "plain", values };
  }
  return runs;
}

/** The names of the fields, if all values are plain objects that have the same in the same order. */
function commonNames(values: ReadonlyArray<unknown>): string[] | undefined {
  const isPlain = (value: unknown): value is object =>
    typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  if (!isPlain(values[0])) return undefined;
  const names = Object.keys(values[0]);
  const fits = (value: unknown): boolean => {
    if (!isPlain(value)) return false;
    let count = 0;
    for (const name in value) if (name !== names[count++]) return false;
    return count === names.length;
  };
  return names.length <= MOST_FIELDS && !names.includes("__proto__") && all(values, fits) ? names : undefined;
}

function valuesOf(column: Column, count: number): unknown[] {
  switch (column.kind) {
    case "plain":
      return column.values as unknown[];
    case "undefined":
      return Array.from({ length: count });
    case "encoded":
      return decodeValue(column.text) as unknown[];
    case "runs": {
      const values: unknown[] = [];
      column.counts.forEach((times, run) => {
        while (times-- > 0) values.push(column.values[run]);
      });
      return values;
    }
    case "bytes": {
      const { buffer, byteOffset } = Buffer.from(column.base64, "base64");
      let at = byteOffset;
      return column.lengths.map((length) => new Uint8Array(buffer, (at += length) - length, length));
    }
    case "fields":
      return builderOf(column.names)(column.columns.map((one) => valuesOf(one, count)), count);
  }
}

type Builder = (columns: unknown[][], count: number) => unknown[];

const MOST_BUILDERS = 256;
const builders = new Map<string, Builder>();

/** An object literal is far quicker than setting fields by name. The names enter the code only as quoted strings. */
function builderOf(names: ReadonlyArray<string>): Builder {
  const fields = names.map((name, index) => `${JSON.stringify(name)}: columns[${index}][row]`).join();
  if (!builders.has(fields)) {
    if (builders.size === MOST_BUILDERS) builders.clear();
    const body = `const rows = []; for (let row = 0; row < count; row++) rows.push({${fields}}); return rows;`;
    builders.set(fields, new Function("columns", "count", body) as Builder);
  }
  return builders.get(fields)!;
}
