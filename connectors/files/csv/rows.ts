import { TailraceError } from "../../../core/errors.ts";
import type { Batch } from "../../../core/source.ts";
import { dataError } from "../../../serializers/limits.ts";
import { badLine } from "../bad_line.ts";
import type { CsvReadOptions } from "../read_options.ts";
import type { TextBlock, TextPosition } from "../text.ts";
import { checkVersion } from "../versions.ts";
import { fits, type Layout, layoutOf } from "./layout.ts";
import { type CsvRecord, csvRecords, filledWidth, isBlank } from "./records.ts";

const VERSION = 1;

/** A place between two records. It keeps the layout, so a resumed run reads the rest as the first did. */
export type CsvPosition = { readonly version: number; readonly text: TextPosition; readonly layout: Layout };

/** The file that is read. */
export interface CsvInput extends CsvReadOptions {
  readonly name: string;
  /** The delimiter that its format suggests. */
  readonly usual: string;
  readonly warn: (message: string) => void;
}

/** How many lines that are not blank decide the layout, unless they are long or lie far apart. */
const SAMPLE_LINES = 100;
const SAMPLE_LENGTH = 2 ** 20;
const MOST_LINES = 100_000;

/** An object of text for each row under the header that is not blank. `blocks` start at `from`. */
export async function* csvRows(
  blocks: AsyncIterable<TextBlock>,
  input: CsvInput,
  from: CsvPosition | undefined,
): AsyncIterable<Batch<unknown, CsvPosition>> {
  if (from) checkResumable(from, input);
  const iterator = blocks[Symbol.asyncIterator]();
  try {
    const sampled: TextBlock[] = [];
    const layout = from?.layout ??
      layoutOf({ ...input, ...await firstLines(iterator, input, sampled) }, input, input.warn);
    if (layout === undefined) return;
    const { columns } = layout;
    // Copying an object that has every key is faster than adding keys, and makes `__proto__` an ordinary one.
    const empty = Object.fromEntries(columns.map((column) => [column, ""]));
    for await (const { records, position } of csvRecords(again(sampled, iterator), layout, from?.text)) {
      const values: unknown[] = [];
      for (const record of records) {
        if (isBlank(record)) continue;
        if (fits(record, columns.length)) {
          const row = { ...empty };
          for (let index = 0; index < columns.length; index++) row[columns[index]] = record.cells[index];
          values.push(row);
        } else values.push(badRecord(record, layout, input.name));
      }
      yield { values, position: { version: VERSION, text: position, layout } };
    }
  } finally {
    await iterator.return?.();
  }
}

/** The same lines wherever the blocks are cut. The blocks that it takes are added to `taken`. */
async function firstLines(
  blocks: AsyncIterator<TextBlock>,
  { name, headerLine = 0 }: CsvInput,
  taken: TextBlock[],
): Promise<{ text: string; isWhole: boolean }> {
  let text = "";
  let filled = 0;
  for (let next; !(next = await blocks.next()).done;) {
    taken.push(next.value);
    let number = next.value.firstLine;
    for (const [line] of next.value.text.matchAll(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g)) {
      text += line;
      if (number++ >= headerLine && /[^\s,;|"]/.test(line)) filled++;
      const isLong = number - headerLine > MOST_LINES;
      if (isLong && filled === 0) {
        throw dataError(
          `${name} starts with more than the limit of ${MOST_LINES} blank lines`,
          "Remove them, or give --header-line",
        );
      }
      if (isLong || filled >= SAMPLE_LINES || (filled > 1 && text.length > SAMPLE_LENGTH)) {
        return { text, isWhole: false };
      }
    }
  }
  return { text, isWhole: true };
}

async function* again(taken: TextBlock[], rest: AsyncIterator<TextBlock>): AsyncIterable<TextBlock> {
  yield* taken.splice(0);
  for (let next; !(next = await rest.next()).done;) yield next.value;
}

function badRecord(
  { cells, line, text, fault }: CsvRecord,
  { columns, headerLine }: Layout,
  name: string,
): TailraceError {
  const skip = "or go on without it with --on-error skip";
  if (fault !== undefined) {
    const hint = `Correct the row, ${skip}. If quotes are plain text in this file, add --no-quotes`;
    return badLine(name, line, text, { problem: fault, hint });
  }
  const count = cells.length < columns.length ? cells.length : filledWidth(cells);
  const model = headerLine === 0 ? "the first row" : `the header on line ${headerLine}`;
  return badLine(name, line, text, {
    problem: `The row has ${count} ${count === 1 ? "cell" : "cells"}, and ${model} has ${columns.length}`,
    hint: `Correct the row, ${skip}. If the file was misjudged, give --header-line or --delimiter`,
  });
}

function checkResumable({ version, layout }: CsvPosition, input: CsvInput): void {
  checkVersion(`The position in ${input.name}`, version, VERSION);
  const { delimiter = layout.delimiter, headerLine = layout.headerLine, quotes = layout.quotes } = input;
  if (delimiter !== layout.delimiter || headerLine !== layout.headerLine || quotes !== layout.quotes) {
    throw new TailraceError({
      kind: "checkpoint",
      problem: `This run began to read ${input.name} with another delimiter, header line or use of quotes`,
      hint: "Leave out that option, or start afresh under another run name",
    });
  }
}
