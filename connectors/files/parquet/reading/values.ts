import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import type { SchemaElement } from "hyparquet";
import { DEFAULT_PARSERS, parseFloat16 } from "hyparquet/src/convert.js";
import { parseJsonBytes } from "../../../../serializers/json/parse.ts";
import { dataError, MAX_DIGITS } from "../../../../serializers/limits.ts";
import { exactInteger, exactNumber, formatDecimal, shortestFloat } from "../../../../serializers/numbers.ts";
import { decodeUtf8 } from "../../../../serializers/text.ts";
import { viewOf } from "../../../../serializers/values.ts";

/** Turns a stored value into the one that users see. */
export type Convert = (stored: never) => unknown;

const FRACTION_DIGITS: Record<string, number> = { MILLIS: 3, MICROS: 6, NANOS: 9 };
const DAY_MS = 86_400_000;
const JULIAN_DAY_OF_1970 = 2_440_588n;

/** The conversion for a column. The library's own would round decimals and cut times to milliseconds. */
export function converterFor({ type, converted_type: legacy, logical_type: logical, scale }: SchemaElement): Convert {
  if (type === "INT96") {
    return (stored: bigint) => {
      const nanoseconds = ((stored >> 64n) - JULIAN_DAY_OF_1970) * 86_400_000_000_000n + BigInt.asUintN(64, stored);
      return `${timeText(nanoseconds, 9)}Z`;
    };
  }
  const meaning: string = logical?.type ?? legacy?.replace(/_(MILLIS|MICROS)$/, "") ?? "";
  const clock = logical?.type === "TIME" || logical?.type === "TIMESTAMP" ? logical : undefined;
  const digits = FRACTION_DIGITS[clock?.unit ?? legacy?.split("_")[1] ?? ""];
  switch (meaning) {
    case "STRING":
    case "UTF8":
    case "ENUM":
      return (stored: Uint8Array) => decodeUtf8(stored);
    case "JSON":
      return parseJsonBytes;
    case "UUID":
      return DEFAULT_PARSERS.uuidFromBytes;
    case "FLOAT16":
      return parseFloat16;
    case "DECIMAL":
      return decimalConverter(logical?.type === "DECIMAL" ? logical.scale : scale ?? 0);
    case "DATE":
      return (days: number) => dateAt(days * DAY_MS).toISOString().split("T")[0];
    case "TIME":
      return (stored: number | bigint) =>
        timeText(BigInt(stored), digits).replace(/^1970-01-02T00/, "T24").split("T")[1];
    case "TIMESTAMP":
      if (clock?.isAdjustedToUTC === false) return (stored: bigint) => timeText(stored, digits);
      return digits === 3
        ? (stored: bigint) => dateAt(Number(stored))
        : (stored: bigint) => `${timeText(stored, digits)}Z`;
    case "INTERVAL":
      return (stored: Uint8Array) => {
        const [months, days, milliseconds] = [0, 4, 8].map((offset) => viewOf(stored).getUint32(offset, true));
        return { months, days, milliseconds };
      };
  }
  const unsigned = logical?.type === "INTEGER" ? !logical.isSigned : meaning.startsWith("UINT_");
  if (type === "INT64") return unsigned ? (stored: bigint) => exactInteger(BigInt.asUintN(64, stored)) : exactInteger;
  if (type === "INT32" && unsigned) return (stored: number) => stored >>> 0;
  if (type === "FLOAT") return shortestFloat;
  // A copy, so that a value does not keep its whole page alive.
  return type?.endsWith("BYTE_ARRAY") ? (stored: Uint8Array) => new Uint8Array(stored) : (stored) => stored;
}

function decimalConverter(scale: number): Convert {
  return (stored: number | bigint | Uint8Array) => {
    const unscaled = typeof stored === "object" ? signedInteger(stored) : BigInt(stored);
    return exactNumber(formatDecimal(BigDecimal.make(unscaled, scale)));
  };
}

function signedInteger(bigEndian: Uint8Array): bigint {
  if (bigEndian.length > MAX_DIGITS) throw new Error(`a decimal is longer than the limit of ${MAX_DIGITS} digits`);
  return BigInt.asIntN(bigEndian.length * 8, BigInt(`0x0${Buffer.from(bigEndian).toString("hex")}`));
}

/** ISO text without a zone, for a count of 10^-digits seconds since 1970. */
function timeText(ticks: bigint, digits: number): string {
  const perSecond = BigInt(10 ** digits);
  const fraction = (ticks % perSecond + perSecond) % perSecond;
  const second = dateAt(Number((ticks - fraction) / perSecond) * 1000);
  return second.toISOString().slice(0, -4) + String(fraction).padStart(digits, "0");
}

function dateAt(milliseconds: number): Date {
  const date = new Date(milliseconds);
  if (!Number.isNaN(date.getTime())) return date;
  throw dataError("a time lies over 270,000 years from now", "If it stands for infinity, write null in its place");
}
