import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import { stringifyJson } from "../../../../serializers/json/stringify.ts";
import {
  canonical,
  type ExactNumber,
  exactNumber,
  fitsBits,
  formatDecimal,
  isExactNumber,
  parseDecimal,
  toDecimal,
} from "../../../../serializers/numbers.ts";
import { base64 } from "../../../../serializers/text.ts";
import type { ColumnType } from "./types.ts";

/** A value while it waits for its column's type: JSON's own scalars, and a tagged text for anything else. */
export type Cell = null | boolean | number | string | readonly [tag: Tag, text: string];
type Tag = "float" | "bigint" | "decimal" | "bytes" | "date" | "json";

const ISO_TIME = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(?:\.(\d{1,9}))?(Z|[+-]\d\d:\d\d)$/;

/** A value that is not null, as a cell. */
export function cellOf(value: unknown): NonNullable<Cell> {
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number") {
    if (Object.is(value, -0)) return ["float", "-0"];
    return Number.isFinite(value) ? value : ["float", String(value)];
  }
  if (typeof value === "bigint") return ["bigint", String(value)];
  if (value instanceof Uint8Array) return ["bytes", base64(value)];
  if (value instanceof Date && !Number.isNaN(value.getTime())) return ["date", String(value.getTime())];
  return BigDecimal.isBigDecimal(value) ? ["decimal", formatDecimal(value)] : ["json", stringifyJson(value)];
}

/** What Parquet stores for a cell that is not null; `undefined` if the type cannot hold it exactly. */
export function storedAs(type: ColumnType, cell: NonNullable<Cell>): unknown {
  let value: unknown = cell;
  if (typeof cell === "object") {
    const [tag, text] = cell;
    if (type.kind === "json" && (tag === "json" || tag === "decimal")) return text;
    if (tag === "json") return undefined;
    value = valueOf(tag, text);
  }
  switch (type.kind) {
    case "text":
      return typeof value === "string" ? value : undefined;
    case "boolean":
      return typeof value === "boolean" ? value : undefined;
    case "bytes":
      return value instanceof Uint8Array ? value : undefined;
    case "json":
      return stringifyJson(value);
    case "integer":
      return Number.isSafeInteger(value) ? BigInt(value as number) : within64Bits(unscaled(value, 19, 0));
    case "decimal":
      return unscaled(value, type.precision, type.scale);
    case "timestamp":
      return within64Bits(ticks(value, type.scale));
    case "float": {
      const near = typeof value !== "number" && isExactNumber(value) ? exactNumber(canonical(toDecimal(value))) : value;
      return typeof near === "number" ? near : undefined;
    }
  }
}

/** How many digits a number needs before and after the point. */
export function digitsOf(value: ExactNumber): { whole: number; scale: number } {
  if (typeof value === "number") {
    const text = String(Math.abs(value));
    const point = text.indexOf(".");
    if (point > 0 && !text.includes("e")) return { whole: text[0] === "0" ? 0 : point, scale: text.length - point - 1 };
  }
  const decimal = toDecimal(value);
  const digits = decimal.value === 0n ? decimal.scale : String(decimal.value).length - (decimal.value < 0n ? 1 : 0);
  return { whole: Math.max(0, digits - decimal.scale), scale: Math.max(0, decimal.scale) };
}

function valueOf(tag: Tag, text: string): unknown {
  if (tag === "bytes") return Buffer.from(text, "base64");
  if (tag === "date") return new Date(Number(text));
  if (tag === "bigint") return BigInt(text);
  return tag === "float" ? Number(text) : parseDecimal(text);
}

function unscaled(value: unknown, precision: number, scale: number): bigint | undefined {
  if (!isExactNumber(value)) return undefined;
  let decimal = toDecimal(value);
  if (decimal.value === 0n) return 0n;
  if (decimal.scale > scale) decimal = parseDecimal(canonical(decimal));
  if (decimal.scale > scale || digitsOf(decimal).whole > precision - scale) return undefined;
  return decimal.value * 10n ** BigInt(scale - decimal.scale);
}

/** A Date, epoch milliseconds or ISO text with a zone, in 10^-scale seconds since 1970. */
function ticks(value: unknown, scale: number): bigint | undefined {
  if (typeof value !== "string") return unscaled(value instanceof Date ? value.getTime() : value, 19, scale - 3);
  const [, day, time, fraction = "", zone] = ISO_TIME.exec(value) ?? [];
  const milliseconds = Date.parse(`${day}T${time}${zone}`);
  // Date.parse takes 30 February for a day in March.
  if (day === undefined || Number.isNaN(milliseconds) || !new Date(day).toISOString().startsWith(day)) return undefined;
  if (/[^0]/.test(fraction.slice(scale))) return undefined;
  return BigInt(milliseconds) * 10n ** BigInt(scale - 3) + BigInt(fraction.slice(0, scale).padEnd(scale, "0"));
}

function within64Bits(value: bigint | undefined): bigint | undefined {
  return fitsBits(value, 64) ? value : undefined;
}
