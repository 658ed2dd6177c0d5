import * as BigDecimal from "effect/BigDecimal";
import { stringifyJson } from "../../../serializers/json/stringify.ts";
import { formatDecimal } from "../../../serializers/numbers.ts";
import { base64, wellFormed } from "../../../serializers/text.ts";
import { DELIMITERS } from "./delimiter.ts";

// Spreadsheets may trim a cell before they look at it, and some take the full-width signs as well.
const FORMULA = /^[\t\r\n]|^[\s\0]*[-=+@\uff0d\uff1d\uff0b\uff20]/;
const NEGATIVE_NUMBER = /^-[.,]?\d[\d.,]*(?:e[-+]?\d+|%)?$/i;

/** A value as the text of a cell. What is nested becomes JSON. */
export function cellText(value: unknown): string {
  if (typeof value === "string") return wellFormed(value);
  if (typeof value === "number" || typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (value === undefined || value === null) return "";
  if (value instanceof Uint8Array) return base64(value);
  if (BigDecimal.isBigDecimal(value)) return formatDecimal(value);
  const json = stringifyJson(value);
  // A Date, for one, is text in JSON.
  return json.startsWith('"') ? wellFormed(JSON.parse(json)) : json === "null" ? "" : json;
}

/** Gives the function that joins cells to a line. */
export function lineWriter(delimiter: string, formulaGuard: boolean): (cells: ReadonlyArray<string>) => string {
  // Every common delimiter, since a spreadsheet that expects another one would start a cell there.
  const special = [...DELIMITERS, delimiter].map((char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
  const needsQuotes = new RegExp(`^ |["\\r\\n\\ufeff${special.join("")}]`);
  return (cells) => {
    // A reader would pass over a row that looks blank, unless quotes mark it.
    const looksBlank = cells.every((cell) => cell.trim() === "");
    let line = "";
    for (let index = 0; index < cells.length; index++) {
      let cell = cells[index];
      if (formulaGuard && FORMULA.test(cell) && !NEGATIVE_NUMBER.test(cell)) cell = `'${cell}`;
      if (needsQuotes.test(cell) || (looksBlank && index === 0)) cell = `"${cell.replaceAll('"', '""')}"`;
      line += index === 0 ? cell : delimiter + cell;
    }
    return line + "\n";
  };
}
