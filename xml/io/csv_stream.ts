import type { Item, Parameters, StreamClass } from "../classes.ts";
import { javaRegex } from "../expressions/patterns.ts";
import { parseDouble } from "../java_text.ts";
import { atElement, lineSource } from "./source_url.ts";
import { itemPerLine, streamClass } from "./stream_class.ts";

const [QUOTE, HASH, PLUS, MINUS, DOT, ZERO] = [0x22, 0x23, 0x2b, 0x2d, 0x2e, 0x30];
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** `stream.io.CsvStream`. It cuts at every separator, also between quotes, so it is no reader of RFC 4180. */
export const csvStream: StreamClass = streamClass((parameters) => {
  const separatorIn = separators(parameters);
  const keys = parameters.list("keys");
  const header = keys === undefined && parameters.boolean("header", true);
  return itemPerLine(lineSource(parameters), () => {
    let names = header ? undefined : [...keys ?? []];
    return (line) => {
      if (line.charCodeAt(0) === HASH) return undefined;
      const separator = separatorIn(line);
      if (names === undefined) {
        if (line.trim() !== "") names = cellsOf(line, separator).map(unquoted);
        return undefined;
      }
      const item: Item = new Map();
      if (typeof separator !== "string" || line === "") {
        for (const [column, cell] of cellsOf(line, separator).entries()) {
          item.set(names[column] ??= `column:${column}`, valueOf(cell, 0, cell.length));
        }
        return item;
      }
      // The common case makes no array of cells, and no text for a number.
      let size = line.length;
      while (size > 0 && line[size - 1] === separator) size--;
      for (let start = 0, column = 0; start < size; column++) {
        const found = line.indexOf(separator, start);
        const end = found < 0 ? size : found;
        item.set(names[column] ??= `column:${column}`, valueOf(line, start, end));
        start = end + 1;
      }
      return item;
    };
  });
});

/** What cuts a line: one character wherever that does the same as the regex. */
function separators(parameters: Parameters): (line: string) => string | RegExp {
  const given = parameters.text("separator") ?? "(;|,)";
  if (given === "(;|,)") {
    const either = /[;,]/g;
    return (line) => !line.includes(";") ? "," : !line.includes(",") ? ";" : either;
  }
  if (given === "") parameters.fail("The separator is empty", 'Give one, such as separator=";"');
  const single = given === "\\t" ? "\t" : /^\\?(\W)$/.exec(given)?.[1];
  const separator = single ?? atElement(parameters, () => {
    const regex = javaRegex(given, "anywhere");
    return new RegExp(regex, `${regex.flags}g`);
  });
  return () => separator;
}

/** As Java splits: without the regex's groups, and without empty cells at the end. */
function cellsOf(line: string, separator: string | RegExp): string[] {
  if (line === "") return [""];
  const cells = typeof separator === "string" ? line.split(separator) : [];
  if (typeof separator !== "string") {
    let start = 0;
    for (const { index, 0: match } of line.matchAll(separator)) {
      if (index + match.length > 0) cells.push(line.slice(start, index));
      start = index + match.length;
    }
    cells.push(line.slice(start));
  }
  while (cells.at(-1) === "") cells.pop();
  return cells;
}

/** A Double if it has a dot after its first character, an Integer if it fits one, or else text. */
function valueOf(line: string, start: number, end: number): unknown {
  const first = line.charCodeAt(start);
  let at = first === MINUS || first === PLUS ? start + 1 : start;
  let whole = 0;
  let digits = 0;
  let dot = -1;
  for (; at < end; at++) {
    const code = line.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) {
      whole = whole * 10 + (code - ZERO);
      digits++;
    } else if (code === DOT && dot < 0 && at > start) dot = at;
    else break;
  }
  if (at === end && digits > 0) {
    const signed = first === MINUS ? -whole : whole;
    if (dot < 0 && (signed | 0) === signed) return BigInt(signed | 0);
    // Both numbers are exact, so the one rounding of the division is the right one.
    if (dot >= 0 && digits <= EXACT_DIGITS) return signed / POWERS_OF_TEN[end - dot - 1];
  }
  const text = line.slice(start, end);
  return (text.indexOf(".") > 0 ? parseDouble(text) : undefined) ?? unquoted(text);
}

function unquoted(text: string): string {
  const rest = text.charCodeAt(0) === QUOTE ? text.slice(1) : text;
  return rest.charCodeAt(rest.length - 1) === QUOTE ? rest.slice(0, -1) : rest;
}
