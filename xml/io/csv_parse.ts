// The CSV of the `streams` framework: one row a line, cut by a regular expression, with typed cells.
import { closingQuote } from "../../connectors/files/csv/records.ts";
import type { Item, Parameters } from "../classes.ts";
import { javaRegex } from "../expressions/patterns.ts";
import { parseDouble } from "../java_text.ts";
import { atElement } from "./source_url.ts";

const [QUOTE, HASH, PLUS, MINUS, DOT, ZERO] = [0x22, 0x23, 0x2b, 0x2d, 0x2e, 0x30];
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
const EITHER = /[;,]/g;
const OTHER_READER = "The stream class tailrace.Source reads CSV with a title, or with line breaks in cells";
const BLANK = /^[\s,;]*$/;

/** Checks the parameters, and gives what starts the reading of one file. */
export function csvParser(
  parameters: Parameters,
  name: string,
): () => (line: string, number: number) => Item | undefined {
  const given = separatorOf(parameters);
  const keys = parameters.list("keys");
  const header = keys === undefined && parameters.boolean("header", true);
  return () => {
    let names = header ? undefined : [...keys ?? []];
    let named = given;
    let isFirst = true;
    let usual: string | undefined;
    let mayWarn = header;
    return (line, number) => {
      if (line.charCodeAt(0) === HASH || BLANK.test(line)) return undefined;
      if (isFirst) {
        const [, declared] = /^sep=(.)$/.exec(line) ?? [];
        named ??= declared;
        if (declared !== undefined) return undefined;
        isFirst = false;
        usual = onlySeparatorIn(line);
      }
      const separator = named ?? (usual !== undefined && line.includes(usual) ? usual : defaultFor(line));
      if (names === undefined) return void (names = cellsOf(line, separator).map(unquoted));
      const width = names.length;
      const item = itemOf(line, separator, names);
      if (mayWarn && (names.length > width || hasOpenQuote(line))) {
        mayWarn = false;
        const fault = names.length > width ? "more cells than the header" : "a quote that it does not close";
        console.error(`Line ${number} of ${name} has ${fault}. ${OTHER_READER}`);
      }
      return item;
    };
  };
}

/** One character wherever that does the same as the regex, and nothing for the default. */
function separatorOf(parameters: Parameters): string | RegExp | undefined {
  const given = parameters.text("separator") ?? "(;|,)";
  if (given === "(;|,)") return undefined;
  if (given === "") parameters.fail("The separator is empty", 'Give one, such as separator=";"');
  const single = given === "\\t" ? "\t" : /^\\?(\W)$/.exec(given)?.[1];
  return single ?? atElement(parameters, () => {
    const regex = javaRegex(given, "anywhere");
    return new RegExp(regex, `${regex.flags}g`);
  });
}

/** A first line with one kind of separator makes the other kind text, as the comma of `1,5;2,5` is. */
function onlySeparatorIn(line: string): string | undefined {
  const bare = line.replace(/"[^"]*"/g, "");
  const found = [",", ";"].filter((separator) => bare.includes(separator));
  return found.length === 1 ? found[0] : found.length === 0 && bare.includes("\t") ? "\t" : undefined;
}

function hasOpenQuote(line: string): boolean {
  return line.includes('"') && /(^|[,;\t])"/.test(line) && line.split('"').length % 2 === 0;
}

function defaultFor(line: string): string | RegExp {
  return !line.includes(";") ? "," : !line.includes(",") ? ";" : EITHER;
}

function itemOf(line: string, separator: string | RegExp, names: string[]): Item | undefined {
  const item: Item = new Map();
  if (typeof separator !== "string" || line.includes('"')) {
    for (const [column, cell] of cellsOf(line, separator).entries()) {
      item.set(names[column] ??= `column:${column}`, valueOf(cell, 0, cell.length));
    }
  } else {
    // The common case makes no array of cells, and no text for a number.
    let size = line.length;
    while (size > 0 && line[size - 1] === separator) size--;
    for (let start = 0, column = 0; start < size; column++) {
      const found = line.indexOf(separator, start);
      const end = found < 0 ? size : found;
      item.set(names[column] ??= `column:${column}`, valueOf(line, start, end));
      start = end + 1;
    }
  }
  return item.size > 0 ? item : undefined;
}

/** A cell in quotes may hold the separator. It keeps its outer quotes, which make it text. */
function cutAt(line: string, separator: string): string[] {
  const cells: string[] = [];
  for (let start = 0; start <= line.length;) {
    const close = line.charCodeAt(start) === QUOTE ? closingQuote(line, start) : -1;
    const isQuoted = close >= 0 && (line[close + 1] ?? separator) === separator;
    const found = line.indexOf(separator, isQuoted ? close + 1 : start);
    const end = found < 0 ? line.length : found;
    cells.push(isQuoted ? `"${line.slice(start + 1, close).replaceAll('""', '"')}"` : line.slice(start, end));
    start = end + 1;
  }
  return cells;
}

/** As Java splits: without the regex's groups, and without empty cells at the end. */
function cellsOf(line: string, separator: string | RegExp): string[] {
  const cells = typeof separator === "string" ? cutAt(line, separator) : [];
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
