import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import type { CustomTypesConfig } from "pg";
import { parseJson } from "../../serializers/json/parse.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { dataError } from "../../serializers/limits.ts";
import { exactNumber, formatDecimal, isDecimalText } from "../../serializers/numbers.ts";
import { pg } from "./driver.ts";

const { INT8, NUMERIC, JSON: JSON_TEXT, JSONB } = pg.types.builtins;

/** Reads numbers as payloads hold them: a `number` if that loses no digit, else a bigint or a BigDecimal. */
export const exactTypes: CustomTypesConfig = {
  getTypeParser: ((type: number) => {
    if (type === JSON_TEXT || type === JSONB) return (text: string) => parseJson(text);
    if (type !== INT8 && type !== NUMERIC) return pg.types.getTypeParser(type);
    return (text: string) => isDecimalText(text) ? exactNumber(text) : Number(text);
  }) as CustomTypesConfig["getTypeParser"],
};

/** A value as the text that PostgreSQL reads it from. Nested values become JSON. */
export function textOf(value: unknown): string | null {
  if (typeof value === "string") {
    if (!value.includes("\0") && value.isWellFormed()) return value;
    throw dataError(
      "PostgreSQL cannot hold text with a NUL character or half a surrogate pair",
      "Replace the character in a map step, or store the text as bytes",
    );
  }
  if (value === null || value === undefined) return null;
  if (typeof value === "function" || typeof value === "symbol") {
    throw dataError(`PostgreSQL cannot hold a ${typeof value}`, "Leave it out in a map step");
  }
  if (typeof value !== "object") return String(value);
  if (value instanceof Uint8Array) {
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.length).toString("hex")}`;
  }
  if (BigDecimal.isBigDecimal(value)) return formatDecimal(value);
  const json = stringifyJson(value);
  return value instanceof Date ? json.replace(/^"\+?|"$/g, "") : json;
}

/** An array as a PostgreSQL array literal. */
export function arrayText(items: ReadonlyArray<unknown>, itemText: (item: unknown) => string | null = textOf): string {
  const literals = items.map((item) => {
    if (Array.isArray(item)) return arrayText(item, itemText);
    const text = itemText(item);
    return text === null ? "NULL" : `"${text.replace(/["\\]/g, "\\$&")}"`;
  });
  return `{${literals.join(",")}}`;
}
