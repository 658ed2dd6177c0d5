// Effect's Csv module tells no offsets and ends at the first fault, so it can neither resume nor skip a row.
import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";
import { MAX_LINE_MIB, type TextBlock, type TextPosition } from "../text.ts";

/** How text is cut into cells. */
export type Dialect = {
  /** One character. */
  readonly delimiter: string;
  /** False if `"` is a character like any other. */
  readonly quotes: boolean;
  /** True if spaces at the start of a cell are no part of it, as in `a, b`. */
  readonly padded: boolean;
  /** The lines before this one are passed over. */
  readonly firstLine: number;
};

/** A row of cells, before a header gives them names. */
export interface CsvRecord {
  readonly cells: ReadonlyArray<string>;
  /** The line on which it starts. */
  readonly line: number;
  /** As it stands in the file, without its line end. */
  readonly text: string;
  /** Why it cannot be read, if so. It then ends with the line of the fault, and the next line is a new record. */
  readonly fault: string | undefined;
}

const MAX_LENGTH = MAX_LINE_MIB * 2 ** 20;
const MAX_CELLS = 100_000;
const BATCH_LENGTH = 512 * 1024;
const [LF, CR, SPACE, QUOTE] = [0x0a, 0x0d, 0x20, 0x22];

/** The records of a text file, blank ones included. Each position lies between two records. */
export async function* csvRecords(
  blocks: AsyncIterable<TextBlock>,
  dialect: Dialect,
  from: TextPosition | undefined,
): AsyncIterable<{ readonly records: ReadonlyArray<CsvRecord>; readonly position: TextPosition }> {
  let position = from ?? { size: 0, crc: 0, lines: 0 };
  let textEnd = position;
  let text = "";
  function* whole(atEnd: boolean) {
    while (text !== "") {
      const { records, length, nextLine } = parseRecords(text, position.lines + 1, dialect, atEnd, BATCH_LENGTH);
      if (length === 0) return;
      if (length === text.length) position = textEnd;
      else {
        const bytes = Buffer.from(text.slice(0, length));
        position = { size: position.size + bytes.length, crc: crc32(bytes, position.crc), lines: nextLine - 1 };
      }
      text = text.slice(length);
      yield { records, position };
    }
  }
  let unfinished = 0;
  for await (const block of blocks) {
    text += block.text;
    textEnd = block.position;
    // Starting a long record anew at each block would take quadratic time.
    if (unfinished > BATCH_LENGTH && text.length <= Math.min(2 * unfinished, MAX_LENGTH)) continue;
    yield* whole(false);
    unfinished = text.length;
  }
  yield* whole(true);
}

/** The records that start in the first `most` characters of whole lines. Unless `atEnd`, an open quote waits. */
export function parseRecords(
  text: string,
  line: number,
  { delimiter, quotes, padded, firstLine }: Dialect,
  atEnd: boolean,
  most: number = Infinity,
): { records: CsvRecord[]; length: number; nextLine: number } {
  const separator = delimiter.charCodeAt(0);
  const records: CsvRecord[] = [];
  const size = text.length;
  let start = 0;
  for (; line < firstLine && start < size; line++) start = afterLineEnd(text, lineEnd(text, start));

  while (start < size && start < most) {
    const cells: string[] = [];
    let fault: string | undefined;
    let breaks = 0;
    let at = start;
    for (;; at++) {
      while (padded && text.charCodeAt(at) === SPACE) at++;
      const cellStart = at;
      if (quotes && text.charCodeAt(at) === QUOTE) {
        const close = closingQuote(text, at);
        if ((close < 0 ? size : close) - start > MAX_LENGTH) {
          fault = `A quote is not closed within the limit of ${MAX_LINE_MIB} MiB for a row`;
        } else if (close < 0) {
          if (!atEnd) return { records, length: start, nextLine: line };
          fault = "A quote is never closed";
        } else {
          for (at = close + 1; text.charCodeAt(at) === SPACE && separator !== SPACE;) at++;
          const next = at < size ? text.charCodeAt(at) : LF;
          if (next === separator || next === LF || next === CR) {
            const cell = text.slice(cellStart + 1, close);
            if (cell.includes("\n") || cell.includes("\r")) breaks += lineEndsIn(cell);
            cells.push(cell.includes('"') ? cell.replaceAll('""', '"') : cell);
          } else {
            fault = close < lineEnd(text, cellStart) ? "Text follows a closing quote" : "A quote is not closed";
          }
        }
      } else {
        for (; at < size; at++) {
          const code = text.charCodeAt(at);
          if (code === separator || (code <= CR && (code === LF || code === CR))) break;
        }
        cells.push(text.slice(cellStart, at));
      }
      if (cells.length > MAX_CELLS) fault = `The row has more than the limit of ${MAX_CELLS} cells`;
      if (fault !== undefined) at = lineEnd(text, cells.length > MAX_CELLS ? at : cellStart);
      if (at >= size || text.charCodeAt(at) !== separator) break;
    }
    records.push({ cells, line, text: text.slice(start, at), fault });
    line += breaks + 1;
    start = afterLineEnd(text, at);
  }
  return { records, length: start, nextLine: line };
}

/** Whether a record has only separators and spaces. Quotes mark values, as in `"",,`, unless every cell has them. */
export function isBlank({ cells, text, fault }: CsvRecord): boolean {
  if (fault !== undefined || filledWidth(cells) > 0) return false;
  const quoted = (text.split('"').length - 1) / 2;
  return quoted === 0 || (quoted > 1 && quoted === cells.length && cells.every((cell) => cell === ""));
}

/** The number of cells without the blank ones at the end. */
export function filledWidth(cells: ReadonlyArray<string>): number {
  let width = cells.length;
  while (width > 0 && cells[width - 1].trim() === "") width--;
  return width;
}

/** The number of line ends in text. */
export function lineEndsIn(text: string): number {
  let count = 0;
  for (let at = lineEnd(text, 0); at < text.length; at = lineEnd(text, afterLineEnd(text, at))) count++;
  return count;
}

/** Where the quote at `open` is closed, past any `""`; -1 if it is not. */
export function closingQuote(text: string, open: number): number {
  let at = text.indexOf('"', open + 1);
  while (at >= 0 && text.charCodeAt(at + 1) === QUOTE) at = text.indexOf('"', at + 2);
  return at;
}

function lineEnd(text: string, at: number): number {
  while (at < text.length && text.charCodeAt(at) !== LF && text.charCodeAt(at) !== CR) at++;
  return at;
}

function afterLineEnd(text: string, at: number): number {
  if (at >= text.length) return at;
  return at + (text.charCodeAt(at) === CR && text.charCodeAt(at + 1) === LF ? 2 : 1);
}
