import { Buffer } from "node:buffer";
import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { crc32 } from "node:zlib";
import { usageError } from "../../core/errors.ts";
import { type ConnectorWording, numberIn, onlyToStart, type PositionWording } from "../../core/positions.ts";
import type { CsvPosition } from "./csv/rows.ts";
import type { Format } from "./formats.ts";
import { checkInput } from "./input.ts";
import { type JsonPosition, jsonPosition } from "./json_rows.ts";
import { textBlocks, type TextPosition } from "./text.ts";

type Position = JsonPosition | CsvPosition | { readonly group: number; readonly rows: number };

const read: PositionWording<string | null, Position, { path: string; format: Format }> = {
  describe({ position }) {
    if (position === undefined) return { text: "at the start" };
    if ("group" in position) {
      const [rowGroup, nextRow] = [position.group + 1, position.rows + 1];
      return { text: `row group ${rowGroup}, next row ${nextRow}`, fields: { rowGroup, nextRow } };
    }
    const nextLine = ("text" in position ? position.text : position).lines + 1;
    return { text: `next line ${nextLine}`, fields: { nextLine } };
  },
  parse(typed, { spec: part, identity: { path, format } }) {
    if (format === "ndjson") return startOfLine(part === null ? path : join(path, part), numberIn(typed, "line", 1));
    return onlyToStart(
      format === "parquet" ? "a Parquet file has no lines" : "a line of CSV can lie inside a quoted cell",
      "To get past a bad row, run with --on-error skip or --dead-letters",
    )();
  },
};

/** Reads the file, because a position holds the checksum of all that lies before it. */
async function startOfLine(path: string, line: number): Promise<JsonPosition | undefined> {
  if (line === 1) return undefined;
  checkInput(path);
  let before: TextPosition = { size: 0, crc: 0, lines: 0 };
  for await (const { text, position } of textBlocks(path, { signal: new AbortController().signal }, undefined)) {
    if (position.lines >= line - 1) {
      const passed = Buffer.from(text.split(/(?<=\n|\r(?!\n))/, line - 1 - before.lines).join(""));
      return jsonPosition({ size: before.size + passed.length, crc: crc32(passed, before.crc), lines: line - 1 });
    }
    before = position;
  }
  throw usageError(`${path} has only ${before.lines} lines`, `Use line=${before.lines + 1} or less`);
}

type Commit = { readonly stage?: string | null; readonly file?: Commit | null; readonly rows?: unknown };

/** A commit removes its stage. Where the output is not to be seen, this may be another machine. */
function staged(commit: Commit, { path }: { path: string }): string | undefined {
  if (commit.rows && !commit.file) return `rows that are not yet in ${path}`;
  const { stage } = commit.file ?? commit;
  if (!stage || (existsSync(path) && !existsSync(resolve(dirname(path), stage)))) return undefined;
  return `staged data that is not yet in ${path}`;
}

export const wording: ConnectorWording = {
  sources: { "files.read": read },
  sinks: { "files.ndjson": staged, "files.csv": staged, "files.parquet": staged },
};
