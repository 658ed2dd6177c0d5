import * as BigDecimal from "effect/BigDecimal";
import { TailraceError } from "../../core/errors.ts";

/** What `sortBy` can sort by. Arrays are compared element by element. */
export type SortKey = number | bigint | string | Date | BigDecimal.BigDecimal | ReadonlyArray<SortKey>;

type Numeric = number | bigint | BigDecimal.BigDecimal;

const DEEPEST = 100;

/** A copy of a key that later changes cannot reach. It refuses what has no place in the order. */
export function checkedKey(key: unknown, depth = 0): SortKey {
  if (typeof key === "number" ? !Number.isNaN(key) : typeof key === "string" || typeof key === "bigint") {
    return key as SortKey;
  }
  if (Array.isArray(key) && depth < DEEPEST) return Array.from(key, (part) => checkedKey(part, depth + 1));
  if (key instanceof Date && !Number.isNaN(key.getTime())) return new Date(key);
  if (BigDecimal.isBigDecimal(key)) return key;
  throw new TailraceError({
    kind: "data",
    problem: `A sort key cannot be ${describe(key)}`,
    hint: "Give a number, bigint, text, Date, BigDecimal or an array of these, and a default for what may be missing",
  });
}

function describe(key: unknown): string {
  if (Array.isArray(key)) return `over ${DEEPEST} arrays deep`;
  if (key instanceof Date) return "an invalid Date";
  if (key === null || key === undefined || typeof key === "number") return String(key);
  return typeof key === "object" ? "an object" : `a ${typeof key}`;
}

/** Numbers of any type by their value, then dates, then text in UTF-16 order, then arrays. */
export function compareKeys(a: SortKey, b: SortKey): number {
  if (typeof a === "number" && typeof b === "number") return a < b ? -1 : a > b ? 1 : 0;
  if (typeof a === "string" && typeof b === "string") return a === b ? 0 : a < b ? -1 : 1;
  if (Array.isArray(a) && Array.isArray(b)) {
    for (let index = 0; index < a.length && index < b.length; index++) {
      const order = compareKeys(a[index], b[index]);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  }
  if (a instanceof Date && b instanceof Date) return a.getTime() - b.getTime();
  return rankOf(a) - rankOf(b) || compareNumeric(a as Numeric, b as Numeric);
}

function rankOf(key: SortKey): number {
  return Array.isArray(key) ? 3 : typeof key === "string" ? 2 : key instanceof Date ? 1 : 0;
}

function compareNumeric(a: Numeric, b: Numeric): number {
  if (typeof a !== "object" && typeof b !== "object") return a < b ? -1 : a > b ? 1 : 0;
  if (a === Infinity || b === -Infinity) return 1;
  if (a === -Infinity || b === Infinity) return -1;
  return BigDecimal.Order(decimalOf(a), decimalOf(b));
}

function decimalOf(value: Numeric): BigDecimal.BigDecimal {
  if (typeof value === "object") return value;
  const whole = typeof value === "bigint" || Number.isInteger(value);
  return whole ? BigDecimal.fromBigInt(BigInt(value)) : BigDecimal.fromNumberUnsafe(value);
}
