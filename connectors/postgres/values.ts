import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import type { CustomTypesConfig } from "pg";
import { parseJson } from "../../serializers/json/parse.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { dataError } from "../../serializers/limits.ts";
import { exactNumber, formatDecimal, isDecimalText } from "../../serializers/numbers.ts";
import { pg } from "./driver.ts";

type Parser = (text: string) => unknown;

const driverParser = (type: number): Parser => pg.types.getTypeParser(type);
const { INT8, NUMERIC, JSON: JSON_TEXT, JSONB, DATE, TIMESTAMP, TIMESTAMPTZ } = pg.types.builtins;
const TEXT_ARRAY = 1009;

const exact: Parser = (text) => isDecimalText(text) ? exactNumber(text) : Number(text);
/** The driver would take local time, and a `Date` is written in UTC. */
const inUtc = (missing: string): Parser => (text) =>
  driverParser(TIMESTAMPTZ)(text.replace(/(?<=\d)(?=( BC)?$)/, missing));

/** Each type, the type of its arrays, and how it is read. */
const PARSERS: ReadonlyArray<readonly [number, number, Parser]> = [
  [INT8, 1016, exact],
  [NUMERIC, 1231, exact],
  [JSON_TEXT, 199, (text) => parseJson(text)],
  [JSONB, 3807, (text) => parseJson(text)],
  [DATE, 1182, inUtc(" 00:00:00+00")],
  [TIMESTAMP, 1115, inUtc("+00")],
];

/** Reads numbers as payloads hold them: a `number` if that loses no digit, else a bigint or a BigDecimal. */
export const exactTypes: CustomTypesConfig = {
  getTypeParser: ((type: number): Parser => {
    const [own, , parse] = PARSERS.find(([item, array]) => type === item || type === array) ?? [];
    if (parse === undefined) return driverParser(type);
    const each = (item: unknown): unknown => Array.isArray(item) ? item.map(each) : item && parse(item as string);
    return type === own ? parse : (text) => each(driverParser(TEXT_ARRAY)(text));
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
