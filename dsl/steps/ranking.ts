import * as BigDecimal from "effect/BigDecimal";
import { TailraceError } from "../../core/errors.ts";
import { synchronous } from "../eventually.ts";

/** What `min`, `max` and `topK` compare. The three kinds of number compare with each other. */
export type Rank = number | bigint | BigDecimal.BigDecimal | string | Date;

/** Says what a wrong value is, without printing what it holds. */
export function described(value: unknown): string {
  if (value === null || value === undefined || typeof value === "number") return String(value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : "a Date";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

/** Refuses what has no place in an order. */
export function ranked<N extends Rank>(rank: N): N {
  const valid = typeof rank === "number" || rank instanceof Date
    ? !Number.isNaN(Number(rank))
    : typeof rank === "string" || typeof rank === "bigint" || BigDecimal.isBigDecimal(synchronous(rank));
  if (valid) return rank;
  throw new TailraceError({
    kind: "data",
    problem: `Values cannot be ranked by ${described(rank)}`,
    hint: "Return a number, a bigint, a BigDecimal, a string or a Date, or filter such values out first",
  });
}

const compare = <T>(a: T, b: T): number => a < b ? -1 : a > b ? 1 : 0;

/** Numbers come before dates, and dates before text. */
export function compareRanks(a: Rank, b: Rank): number {
  if (typeof a === typeof b && typeof a !== "object") return compare(a, b);
  const family = (rank: Rank): number => typeof rank === "string" ? 2 : rank instanceof Date ? 1 : 0;
  if (family(a) !== family(b)) return family(a) - family(b);
  if (!BigDecimal.isBigDecimal(a) && !BigDecimal.isBigDecimal(b)) return compare(a, b);
  if (a === Infinity || b === -Infinity) return 1;
  if (a === -Infinity || b === Infinity) return -1;
  return BigDecimal.Order(decimalOf(a), decimalOf(b));
}

function decimalOf(rank: Rank): BigDecimal.BigDecimal {
  if (typeof rank === "number") return BigDecimal.fromNumberUnsafe(rank);
  return typeof rank === "bigint" ? BigDecimal.fromBigInt(rank) : rank as BigDecimal.BigDecimal;
}

/** A total order of data by its contents, to settle ties. Objects compare field by field, in the order of the names. */
export function compareData(a: unknown, b: unknown): number {
  if (Object.is(a, b)) return 0;
  const byKind = compare(kindOf(a), kindOf(b));
  if (byKind !== 0) return byKind;
  if (typeof a === "number") return a === b ? compare(1 / a, 1 / (b as number)) : compareNumbers(a, b as number);
  if (typeof a !== "object") return compare(a, b);
  const [left, right] = [contentsOf(a!), contentsOf(b as object)];
  for (let at = 0; at < left.length && at < right.length; at++) {
    const order = compareData(left[at], right[at]);
    if (order !== 0) return order;
  }
  return left.length - right.length;
}

function compareNumbers(a: number, b: number): number {
  return compare(a, b) || Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function kindOf(value: unknown): string {
  if (typeof value !== "object") return typeof value;
  return BigDecimal.isBigDecimal(value) ? "decimal" : Object.prototype.toString.call(value);
}

function contentsOf(value: object): ArrayLike<unknown> {
  if (Array.isArray(value) || value instanceof Uint8Array) return value;
  if (value instanceof Map || value instanceof Set) return [...value];
  if (value instanceof Date) return [value.getTime()];
  if (BigDecimal.isBigDecimal(value)) return [value.scale, value.value];
  return Object.keys(value).sort().flatMap((name) => [name, (value as Record<string, unknown>)[name]]);
}
