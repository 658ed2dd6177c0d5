import * as BigDecimal from "effect/BigDecimal";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { dataError } from "../../serializers/limits.ts";
import { exactNumber, fitsBits, formatDecimal, isDecimalText } from "../../serializers/numbers.ts";
import type { ColumnKind } from "../../serializers/rows.ts";
import { misfit } from "../../serializers/sql_table.ts";

/** What is bound for a column. A bigint is bound as a 64-bit integer, and a number as a float. */
export type Cell = null | number | bigint | string | Uint8Array;

const TYPES: Record<ColumnKind, string> = {
  boolean: "BOOLEAN",
  // Not INTEGER, which as a key takes only whole numbers. These two hold fractions and 64-bit integers alike.
  integer: "INT",
  float: "NUMERIC",
  decimal: "TEXT",
  text: "TEXT",
  bytes: "BLOB",
  timestamp: "TEXT",
  // The second word keeps SQLite from turning the JSON text of a number into a number.
  json: "JSON TEXT",
};

/** The type of a new column. One without a type holds anything as it is. */
export function typeFor(kind: ColumnKind | undefined): string {
  return kind === undefined ? "" : TYPES[kind];
}

/** SQLite's rules for what a column of a declared type turns its values into. */
function affinityOf(type: string): "integer" | "text" | "none" | "real" {
  if (/INT/i.test(type)) return "integer";
  if (/CHAR|CLOB|TEXT/i.test(type)) return "text";
  if (/BLOB|^$|^ANY$/i.test(type)) return "none";
  return /REAL|FLOA|DOUB/i.test(type) ? "real" : "integer";
}

/** Turns values into cells for one column. It throws where SQLite would drop digits. */
export function writerFor(name: string, type: string): (value: unknown) => Cell {
  const affinity = affinityOf(type);
  const numeric = affinity === "integer" || affinity === "real";
  const isJson = /JSON/i.test(type);

  function text(value: string): Cell {
    if (!value.isWellFormed()) {
      throw dataError("SQLite cannot hold text with half a surrogate pair", "Use toWellFormed() in a map step");
    }
    if (!numeric || !isDecimalText(value.trim())) return value;
    const number = exactNumber(value.trim());
    const fits = typeof number === "number" || (affinity === "integer" && fitsBits(number, 64));
    if (fits && !/^\s*[+-]?0\d/.test(value)) return number as number | bigint;
    throw misfit(name, type, `all the digits of ${value.slice(0, 100)}`, "TEXT");
  }

  return (value) => {
    if (value === null || value === undefined) return null;
    if (isJson) return text(stringifyJson(value));
    switch (typeof value) {
      case "string":
        return text(value);
      case "boolean":
        return affinity === "text" ? String(value) : value ? 1n : 0n;
      case "number":
        // SQLite would store NaN as NULL, and print a float with 15 digits.
        if (affinity === "text" || Number.isNaN(value)) return String(value);
        return affinity === "none" && Number.isSafeInteger(value) ? BigInt(value) : value;
      case "bigint":
        return affinity !== "real" && fitsBits(value, 64) ? value : text(String(value));
      case "object":
        if (value instanceof Uint8Array) return new Uint8Array(value);
        if (BigDecimal.isBigDecimal(value)) return text(formatDecimal(value));
        return value instanceof Date ? stringifyJson(value).slice(1, -1) : text(stringifyJson(value));
      default:
        throw dataError(`The field ${JSON.stringify(name)} is a ${typeof value}`, "Leave it out in a map step");
    }
  };
}
