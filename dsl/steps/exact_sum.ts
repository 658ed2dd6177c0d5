import * as BigDecimal from "effect/BigDecimal";
import { TailraceError, usageError } from "../../core/errors.ts";
import { described } from "./ranking.ts";

// Floating-point addition depends on how the terms are grouped, and that depends on when checkpoints fall. So nothing
// is rounded until the result is asked for.

/** What can be summed. */
export type Numeric = number | bigint | BigDecimal.BigDecimal;

/** The type of a sum of `N`. */
export type Total<N> = [N] extends [number] ? number
  : [N] extends [bigint] ? bigint
  : [N] extends [BigDecimal.BigDecimal] ? BigDecimal.BigDecimal
  : Numeric;

/** A sum under way. It is a plain number as long as all its terms, and their total, are safe integers. */
export type Sum = number | Parts;

interface Parts {
  /** The widest type among the terms. */
  widest: number;
  /** A safe integer. Most fractions, such as money, fit here and cost no bigint arithmetic. */
  millionths: number;
  /** The rest is `digits` / 10^`scale`. */
  digits: bigint;
  scale: number;
}

const NUMBER = 0;
const BIGINT = 1;
const DECIMAL = 2;
const MILLION = 1e6;
/** A decimal of up to 15 digits is the one that its nearest number prints as. */
const FIFTEEN_DIGITS = 1e15;
const WIDEST_SCALE = 10_000;

/** Adds a term. If that throws, the sum is unchanged. */
export function addTo(sum: Sum, term: Numeric): Sum {
  if (typeof sum === "number" && Number.isSafeInteger(term) && Number.isSafeInteger(sum + (term as number))) {
    return sum + (term as number);
  }
  const parts = partsOf(sum);
  if (typeof term === "bigint") return addDigits(parts, term, 0, BIGINT);
  if (typeof term === "number" && Number.isFinite(term)) {
    const millionths = Math.round(term * MILLION);
    if (Math.abs(millionths) < FIFTEEN_DIGITS && millionths / MILLION === term) return addMillionths(parts, millionths);
    const { value, scale } = BigDecimal.fromNumberUnsafe(term);
    return addDigits(parts, value, scale, NUMBER);
  }
  const isDecimal = BigDecimal.isBigDecimal(term);
  if (isDecimal && Math.abs(term.scale) <= WIDEST_SCALE) return addDigits(parts, term.value, term.scale, DECIMAL);
  throw new TailraceError({
    kind: "data",
    problem: `A sum cannot take ${
      isDecimal ? `a BigDecimal with an exponent beyond ${WIDEST_SCALE}` : described(term)
    }`,
    hint: "Return a finite number, a bigint or a BigDecimal, or filter such values out first",
  });
}

export function mergeSums(a: Sum, b: Sum): Sum {
  if (typeof b === "number") return addTo(a, b);
  return addDigits(addMillionths(partsOf(a), b.millionths), b.digits, b.scale, b.widest);
}

/** A fractional total of numbers is rounded to the nearest number. A whole digit is never lost. */
export function totalOf(sum: Sum): Numeric {
  if (typeof sum === "number") return sum;
  if (sum.widest === NUMBER && sum.digits === 0n) return sum.millionths / MILLION;
  const { digits, scale } = addDigits({ ...sum }, BigInt(sum.millionths), 6, NUMBER);
  const exact = BigDecimal.normalize(BigDecimal.make(digits, scale));
  if (sum.widest === BIGINT && exact.scale <= 0) return BigDecimal.scale(exact, 0).value;
  if (sum.widest !== NUMBER) return exact;
  const nearest = Number(`${digits}e${-scale}`);
  if (Math.abs(nearest) <= Number.MAX_SAFE_INTEGER) return nearest;
  if (Number.isFinite(nearest) && BigDecimal.equals(BigDecimal.fromNumberUnsafe(nearest), exact)) return nearest;
  throw usageError(
    `The sum ${BigDecimal.format(exact)} is too large for a number to hold exactly`,
    "Return a bigint or a BigDecimal from the function of sum",
  );
}

function partsOf(sum: Sum): Parts {
  if (typeof sum !== "number") return sum;
  const small = Math.abs(sum * MILLION) < FIFTEEN_DIGITS;
  return { widest: NUMBER, millionths: small ? sum * MILLION : 0, digits: small ? 0n : BigInt(sum), scale: 0 };
}

function addMillionths(parts: Parts, millionths: number): Parts {
  if (!Number.isSafeInteger(parts.millionths + millionths)) {
    addDigits(parts, BigInt(parts.millionths), 6, NUMBER).millionths = 0;
  }
  parts.millionths += millionths;
  return parts;
}

function addDigits(parts: Parts, digits: bigint, scale: number, type: number): Parts {
  if (scale > parts.scale) {
    parts.digits *= 10n ** BigInt(scale - parts.scale);
    parts.scale = scale;
  }
  parts.digits += scale === parts.scale ? digits : digits * 10n ** BigInt(parts.scale - scale);
  parts.widest = Math.max(parts.widest, type);
  return parts;
}
