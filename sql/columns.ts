// Chooses for each place the SQL type that holds all its values, and says how a spooled value is written for it.
import { Buffer } from "node:buffer";
import { stringifyJson } from "../serializers/json/stringify.ts";
import { parseDecimal } from "../serializers/numbers.ts";
import { type Fields, isPlainObject } from "../serializers/values.ts";
import { quoteName } from "./quote.ts";
import { Kind, MARK, type Shape } from "./shape.ts";

export interface Column {
  readonly type: string;
  /** The type that DuckDB reads from JSON, before a cast to `type`. */
  readonly readAs: string;
  /** DuckDB reads the spooled values rightly as they are, unless they are marked. */
  readonly direct: boolean;
  /** Rewrites a spooled value that is not null. */
  readonly write: (value: never) => unknown;
}

export interface Struct extends Column {
  readonly members: ReadonlyArray<readonly [name: string, column: Column]>;
}

export interface Choosing {
  readonly warn: (message: string) => void;
  /** Of names that differ only in case, one of these keeps its spelling. */
  readonly spellings: ReadonlySet<string>;
}

/** The field for the other values of a place that also holds objects. */
export const OTHER_VALUE = "$value";

const MOST_DIGITS = 38;
/** Those of a BIGINT. No more are claimed than needed: where two types need over 38 digits, DuckDB rounds the finer. */
const LEAST_WHOLE_DIGITS = 19;
/** A number with more digits after the point is taken for the result of floating-point arithmetic. */
const MOST_DECIMALS = 9;
/** DuckDB reads a JSON number through a double, which holds this many digits. */
const DOUBLE_DIGITS = 15;

const same = (value: unknown): unknown => value;
const unmarked = (value: unknown): unknown => typeof value === "string" && value[0] === MARK ? value.slice(2) : value;
const scalar = (type: string, write: Column["write"] = unmarked, direct = true): Column => ({
  type,
  readAs: type,
  direct,
  write,
});

const NOTHING = scalar('"NULL"', same);
const AS_TEXT = scalar("VARCHAR", textOf, false);
const SCALARS = new Map<number, Column>([
  [0, NOTHING],
  [Kind.boolean, scalar("BOOLEAN")],
  [Kind.text, scalar("VARCHAR")],
  [Kind.time, scalar("TIMESTAMPTZ", (value: string) => value.slice(2).replace(/^\+/, ""))],
  [Kind.bytes, {
    ...scalar("BLOB", (value: string) => Buffer.from(value.slice(2), "base64").toString("hex").replace(/../g, "\\x$&")),
    readAs: "VARCHAR",
  }],
]);

/** The columns of a table whose rows had this shape. */
export function columnsOf(row: Shape, choosing: Choosing): Struct {
  // A table needs a column.
  if (row.fields.size === 0) row.field("value");
  return structOf(row, "", choosing);
}

function columnOf(shape: Shape, path: string, choosing: Choosing, kinds = shape.kinds): Column {
  if (shape.opaque && kinds & (Kind.object | Kind.list)) {
    choosing.warn(`${path} has too many different fields, or too many levels, for columns, so it is JSON text`);
    return AS_TEXT;
  }
  if (kinds & Kind.object) return shape.fields.size > 0 ? structOf(shape, `${path}.`, choosing) : AS_TEXT;
  if (kinds === Kind.number) return numbersOf(shape, path, choosing);
  if (kinds === Kind.list) {
    const { type, readAs, direct, write } = columnOf(shape.item(), `${path}[]`, choosing);
    const writeAll = (items: never[]): unknown => items.map((item) => item === null ? null : write(item));
    return { type: `${type}[]`, readAs: `${readAs}[]`, direct, write: writeAll };
  }
  const column = SCALARS.get(kinds);
  if (column !== undefined) return column;
  const names = Object.entries(Kind).filter(([, bit]) => kinds & bit).map(([name]) => name);
  choosing.warn(`${path} has values of several kinds (${names.join(", ")}), so it is text. Cast it to compute with it`);
  return AS_TEXT;
}

function numbersOf({ whole, scale, huge, wide, float, decimal }: Shape, path: string, { warn }: Choosing): Column {
  const fits = whole + scale <= MOST_DIGITS;
  if (!float && !decimal && !huge && scale === 0) return scalar("BIGINT", digitsOf, whole <= DOUBLE_DIGITS + 2);
  if (!wide && (float || !fits || (scale > MOST_DECIMALS && !decimal))) return scalar("DOUBLE");
  const width = Math.min(MOST_DIGITS, Math.max(whole, LEAST_WHOLE_DIGITS) + scale);
  if (fits && !float) return scalar(`DECIMAL(${width},${scale})`, digitsOf, whole + scale <= DOUBLE_DIGITS);
  warn(`No SQL number holds every digit of ${path}, so it is text. Cast it to compute with it`);
  return AS_TEXT;
}

/** A number as text without an exponent. */
function digitsOf(spooled: number | string): string {
  const text = String(unmarked(spooled));
  if (!/e/i.test(text)) return text;
  const { value, scale } = parseDecimal(text);
  if (scale <= 0) return String(value) + "0".repeat(-scale);
  const digits = String(value < 0n ? -value : value).padStart(scale + 1, "0");
  return `${value < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

function textOf(spooled: unknown): string {
  return typeof spooled === "object" ? stringifyJson(restored(spooled)).toWellFormed() : String(unmarked(spooled));
}

function restored(spooled: unknown): unknown {
  if (Array.isArray(spooled)) return spooled.map(restored);
  if (isPlainObject(spooled)) return new Map(Object.entries(spooled).map(([name, value]) => [name, restored(value)]));
  return typeof spooled === "string" && spooled.startsWith(`${MARK}n`)
    ? parseDecimal(spooled.slice(2))
    : unmarked(spooled);
}

function structOf(shape: Shape, prefix: string, choosing: Choosing): Struct {
  const otherKinds = shape.kinds & ~Kind.object;
  const keys = [...shape.fields.keys()];
  const names = distinctNames(otherKinds ? [...keys, OTHER_VALUE] : keys, prefix, choosing);
  const columns = keys.map((key) => columnOf(shape.fields.get(key)!, prefix + key, choosing));
  if (otherKinds) {
    choosing.warn(`${prefix.slice(0, -1)} is not always an object. Its other values are in ${prefix}"${names.at(-1)}"`);
    columns.push(columnOf(shape, prefix + OTHER_VALUE, choosing, otherKinds));
  }
  const members = columns.map((column, index) => [names[index], column] as const);
  const byKey = new Map(keys.map((key, index) => [key, members[index]]));
  const typeBy = (side: "type" | "readAs"): string =>
    `STRUCT(${members.map(([name, column]) => `${quoteName(name)} ${column[side]}`).join(", ")})`;
  return {
    members,
    type: typeBy("type"),
    readAs: typeBy("readAs"),
    direct: members.every(([name, column], index) => column.direct && name === keys[index]),
    write(value: unknown): Fields {
      if (!isPlainObject(value)) return { [names.at(-1)!]: columns.at(-1)!.write(value as never) };
      const written: Fields = Object.create(null);
      for (const key in value) {
        const [name, column] = byKey.get(key)!;
        if (value[key] !== null) written[name] = column.write(value[key] as never);
      }
      return written;
    },
  };
}

/** SQL ignores case, and has no empty names. Who keeps a name does not depend on the order of the rows. */
function distinctNames(keys: ReadonlyArray<string>, prefix: string, { spellings, warn }: Choosing): string[] {
  const usable = keys.map((key) => key.toWellFormed().replaceAll("\0", "_") || "_");
  const given = new Set(usable.map((name) => name.toLowerCase()));
  const taken = new Set<string>();
  const rank = (index: number): number => usable[index] !== keys[index] ? 2 : spellings.has(keys[index]) ? 0 : 1;
  const order = [...keys.keys()].sort((a, b) =>
    rank(a) - rank(b) || Number(keys[a] < keys[b]) - Number(keys[a] > keys[b])
  );
  const names = [...usable];
  for (const index of order) {
    const isFree = (name: string): boolean =>
      !taken.has(name.toLowerCase()) && (name === usable[index] || !given.has(name.toLowerCase()));
    for (let number = 2; !isFree(names[index]); number++) names[index] = `${usable[index]}_${number}`;
    taken.add(names[index].toLowerCase());
    if (names[index] === keys[index]) continue;
    warn(`SQL cannot tell the name ${JSON.stringify(keys[index])} from others, so it is ${prefix}${names[index]}`);
  }
  return names;
}
