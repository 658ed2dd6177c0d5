import type { Format } from "./formats.ts";

/** The options of `Files.read`. */
export interface ReadOptions {
  /** `rows`, the default, gives each row's value. `events` gives the journal events of an export, raw or not. */
  readonly as?: "rows" | "events";
  /** Default: what the extension names, else `ndjson`. */
  readonly format?: Format;
  /** For text without a byte-order mark, such as `shift_jis`. Default: UTF-8, UTF-16 or, for CSV, Windows-1252. */
  readonly encoding?: string;
  /** For CSV: one character. Default: what a `sep=` line names; else comma, semicolon, tab or `|`, by the rows. */
  readonly delimiter?: string;
  /** For CSV: the line of the header, counted from 1; lines above it are left out. With 0 the file has no header. */
  readonly headerLine?: number;
  /** For CSV: false if `"` is a character like any other, as in some TSV files. Default: true. */
  readonly quotes?: boolean;
}

/** What a file holds, and how it was saved. */
export type FormatOptions = Omit<ReadOptions, "as">;

/** How a CSV or TSV file is read. */
export type CsvReadOptions = Pick<ReadOptions, "delimiter" | "headerLine" | "quotes">;
