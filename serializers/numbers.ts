import * as BigDecimal from "effect/BigDecimal";
import { dataError, MAX_DIGITS } from "./limits.ts";

/** A number of any width. A `number` stands for the decimal that it prints as. */
export type ExactNumber = number | bigint | BigDecimal.BigDecimal;

const DECIMAL = /^([+-]?\d+)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
const MAX_SCALE = 2 ** 31;

/** Whether text is a decimal number, such as `-1.50` or `1E+3`. */
export function isDecimalText(text: string): boolean {
  return DECIMAL.test(text);
}

/** The value of decimal text, with its scale kept. */
export function parseDecimal(text: string): BigDecimal.BigDecimal {
  if (text.length > MAX_DIGITS) throw dataError(`A number is longer than the limit of ${MAX_DIGITS} digits`);
  const parts = DECIMAL.exec(text);
  if (parts === null) throw dataError(`${JSON.stringify(text.slice(0, 40))} is not a decimal number`);
  const [, whole, fraction = "", exponent = "0"] = parts;
  const scale = fraction.length - Number(exponent);
  if (Math.abs(scale) > MAX_SCALE) throw dataError("A number's exponent does not fit in 32 bits");
  return BigDecimal.make(BigInt(whole + fraction), scale);
}

/** Decimal text as a `number` if that prints back as the same value, else as a bigint or a BigDecimal. */
export function exactNumber(text: string): ExactNumber {
  const near = Number(text);
  const printed = String(near);
  if (printed === text) return near;
  const exact = parseDecimal(text);
  if (Number.isFinite(near) && canonical(exact) === canonical(parseDecimal(printed))) return near;
  return /[.eE]/.test(text) ? exact : exact.value;
}

/** An integer as a `number` if that prints back as the same value. */
export function exactInteger(value: bigint): number | bigint {
  const near = Number(value);
  return Number.isSafeInteger(near) ? near : exactNumber(String(value)) as number | bigint;
}

/** Whether a value is a finite number of any width. */
export function isExactNumber(value: unknown): value is ExactNumber {
  return Number.isFinite(value) || typeof value === "bigint" || BigDecimal.isBigDecimal(value);
}

/** A finite number of any width as a BigDecimal. */
export function toDecimal(value: ExactNumber): BigDecimal.BigDecimal {
  if (typeof value === "number") return parseDecimal(String(value));
  return typeof value === "bigint" ? BigDecimal.make(value, 0) : value;
}

/** The integer that a whole `number` prints as. Past 2^53, `BigInt(value)` can be another one. */
export function toBigInt(value: number | bigint): bigint {
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return BigInt(value);
  const decimal = toDecimal(value);
  return decimal.value * 10n ** BigInt(-decimal.scale);
}

/** Whether a value is an integer that fits a signed field of so many bits. */
export function fitsBits(value: unknown, bits: number): value is number | bigint {
  if (typeof value !== "bigint" && !Number.isInteger(value)) return false;
  const integer = toBigInt(value as number | bigint);
  return BigInt.asIntN(bits, integer) === integer;
}

/** One text for all forms of a value. It never expands an exponent. */
export function canonical({ value, scale }: BigDecimal.BigDecimal): string {
  if (value === 0n) return "0";
  const digits = String(value);
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return `${digits.slice(0, end)}e${digits.length - end - scale}`;
}

/** A BigDecimal as a JSON number with its scale kept; with an exponent where the JVM would use one. */
export function formatDecimal({ value, scale }: BigDecimal.BigDecimal): string {
  if (scale === 0) return String(value);
  const sign = value < 0n ? "-" : "";
  const digits = String(value < 0n ? -value : value);
  const exponent = digits.length - 1 - scale;
  if (scale > 0 && exponent >= -6) {
    const padded = digits.padStart(scale + 1, "0");
    return `${sign}${padded.slice(0, -scale)}.${padded.slice(-scale)}`;
  }
  const fraction = digits.length > 1 ? `.${digits.slice(1)}` : "";
  return `${sign}${digits[0]}${fraction}E${exponent < 0 ? "" : "+"}${exponent}`;
}

/** The shortest decimal that names a 32-bit float, as the JVM prints it: 0.1, not 0.10000000149011612. */
export function shortestFloat(float: number): number {
  if (float === 0 || !Number.isFinite(float)) return float;
  for (let digits = 2; digits < 9; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return Number(float.toPrecision(9));
}
