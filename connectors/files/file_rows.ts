import { asTailraceError, TailraceError, usageError } from "../../core/errors.ts";
import { placeOf } from "../../core/event.ts";
import type { Json } from "../../core/json.ts";
import type { Batch } from "../../core/source.ts";
import { didYouMean } from "../../core/suggest.ts";
import { delimiterNamed } from "./csv/delimiter.ts";
import { type CsvPosition, csvRows } from "./csv/rows.ts";
import { encodingNamed } from "./encoding.ts";
import { type Format, formatOf, FORMATS, isDelimited } from "./formats.ts";
import { inputName } from "./input.ts";
import { FileFault, type JsonPosition, jsonRows } from "./json_rows.ts";
import { parquetRows } from "./parquet/read.ts";
import type { FormatOptions } from "./read_options.ts";
import { textBlocks, type TextPosition } from "./text.ts";

/** A file with options that fit its format. */
export type InputFile = FormatOptions & { readonly path: string; readonly format: Format };

/** What a run adds to a read. */
export interface ReadContext {
  readonly signal: AbortSignal;
  /** Makes a value of a row, or throws. The rows of a CSV file stay as they are. */
  readonly convert: (row: unknown) => unknown;
  readonly warn: (message: string) => void;
}

/** Settles the format, and refuses options that do not go with it. */
export function inputFile(path: string, options: FormatOptions): InputFile {
  const { format = formatOf(path) ?? "ndjson", encoding, delimiter, headerLine, quotes } = options;
  if (!FORMATS.includes(format)) throw usageError(`Unknown format "${format}"`, didYouMean(String(format), FORMATS));
  if (!isDelimited(format) && (delimiter ?? headerLine ?? quotes) !== undefined) {
    throw usageError(
      `A delimiter, a header line and quotes are options for CSV, but ${inputName(path)} is read as ${format}`,
      'Leave them out, or add --format csv or { format: "csv" }',
    );
  }
  if (headerLine !== undefined && !(Number.isSafeInteger(headerLine) && headerLine >= 0)) {
    throw usageError(`The header cannot be on line ${headerLine}`, "Count from 1, or give 0 if there is no header");
  }
  if (format === "parquet" && encoding !== undefined) throw usageError("Parquet takes no encoding", "Leave it out");
  if (format === "parquet" && path === "-") {
    throw usageError("Parquet cannot be read from standard input", "Save it to a file, and give the path");
  }
  return {
    path,
    format,
    headerLine,
    quotes,
    encoding: encoding === undefined ? undefined : encodingNamed(encoding),
    delimiter: delimiter === undefined ? undefined : delimiterNamed(delimiter),
  };
}

/** The rows of a file of any format, with an error for each that cannot be read. */
export function fileRows(
  file: InputFile,
  position: unknown,
  { signal, convert, warn }: ReadContext,
): AsyncIterable<Batch<unknown, unknown>> {
  const { path, format, encoding } = file;
  const name = inputName(path);
  // JSON is Unicode by its standard, so there a stray byte is damage.
  const onGuess = isDelimited(format) ? warn : undefined;
  const blocks = (from: TextPosition | undefined) => textBlocks(path, { encoding, onGuess, signal }, from);
  if (format === "parquet") return converted(parquetRows(path, position as Json | undefined, signal), name, convert);
  if (format === "ndjson") {
    const from = position as JsonPosition | undefined;
    return jsonRows(blocks(from), name, from, convert);
  }
  const from = position as CsvPosition | undefined;
  return csvRows(blocks(from?.text), { ...file, name, usual: format === "tsv" ? "\t" : ",", warn }, from);
}

async function* converted(
  batches: AsyncIterable<Batch<unknown>>,
  name: string,
  convert: ReadContext["convert"],
): AsyncIterable<Batch<unknown>> {
  const valueOf = (row: unknown): unknown => {
    try {
      return convert(row);
    } catch (thrown) {
      const { problem, hint } = asTailraceError(thrown);
      const error = new TailraceError({
        kind: "data",
        problem: `A row of ${name}: ${problem}`,
        hint,
        place: placeOf(row),
      });
      if (thrown instanceof FileFault) throw error;
      return error;
    }
  };
  for await (const batch of batches) yield { ...batch, values: batch.values.map(valueOf) };
}
