import { resolve } from "node:path";
import * as Effect from "effect/Effect";
import { asTailraceError, type TailraceError, usageError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import type { Sink, SinkWriter } from "../../../core/sink.ts";
import { type FileCommit, sizeAfter } from "../commit.ts";
import { formatOf } from "../formats.ts";
import { fileOrParts } from "../parts/sink.ts";
import { openStagedFile } from "../staged_file.ts";
import { print } from "../stdout.ts";
import { checkVersion } from "../versions.ts";
import { lineWriter } from "./cells.ts";
import { delimiterNamed } from "./delimiter.ts";
import { CsvTable } from "./table.ts";

/** The options of {@link csv}. */
export interface CsvOptions {
  /** Every field that a row can have, in the order to write. Default: the fields of the first rows. */
  readonly columns?: ReadonlyArray<string>;
  /** One character. Default: a tab for a `.tsv` file, else a comma. */
  readonly delimiter?: string;
  /** Put `'` before text that a spreadsheet would run as a formula. Default: true. */
  readonly formulaGuard?: boolean;
  /** Replace the file if it exists. Default: false. */
  readonly overwrite?: boolean;
}

const VERSION = 1;

/** `columns` is `null` until the header is written. */
type CsvCommit = {
  readonly version: number;
  readonly file: FileCommit;
  readonly columns: ReadonlyArray<string> | null;
};

type NewTable = (written?: ReadonlyArray<string>) => CsvTable;

/**
 * Writes a header and a row for each value, exactly once. A path that ends in `.gz` is compressed; `-` is stdout.
 *
 * @example
 * ```ts
 * Pipeline.from([{ id: 1, name: "Zoë" }]).pipe(Pipeline.to(Files.csv("out.csv", { columns: ["id", "name"] })));
 * ```
 */
export function csv(path: string, options: CsvOptions = {}): Sink<unknown> {
  if (typeof path !== "string" || path === "") {
    throw usageError("Files.csv needs a path", 'Give one, as in Files.csv("out.csv")');
  }
  refuseUnknownOptions("Files.csv", options, ["columns", "delimiter", "formulaGuard", "overwrite"]);
  const { columns } = options;
  if (columns !== undefined && !areNames(columns)) {
    throw usageError("The columns must be one or more names, each given once", 'Write them as in ["id", "name"]');
  }
  const delimiter = delimiterNamed(options.delimiter ?? (formatOf(path) === "tsv" ? "\t" : ","));
  const formulaGuard = options.formulaGuard !== false;
  const newTable: NewTable = (written) => new CsvTable(lineWriter(delimiter, formulaGuard), columns, written);
  const target = path === "-" ? path : resolve(path);
  return {
    name: "files.csv",
    identity: { path: target, delimiter, formulaGuard, columns: columns ? [...columns] : null },
    guarantee: path === "-" ? "at-least-once" : "exactly-once",
    ...path === "-" ? { open: () => Effect.sync(() => printer(newTable())) } : fileOrParts<CsvCommit>({
      target,
      format: formatOf(path) === "tsv" ? "tsv" : "csv",
      overwrite: options.overwrite,
      open: (path, context) => Effect.map(openStagedFile(path, context), (file) => fileWriter(path, file, newTable)),
      sizeAfter: ({ version, file }) => {
        checkVersion(`The checkpoint of ${target}`, version, VERSION);
        return sizeAfter(target, file);
      },
    }),
  };
}

function fileWriter(
  path: string,
  file: Effect.Success<ReturnType<typeof openStagedFile>>,
  newTable: NewTable,
): SinkWriter<unknown, CsvCommit> {
  let table = newTable();
  const write = (lines: () => string) => Effect.flatMap(attempt(lines), (text) => file.write([text]));
  return {
    start: (resumed) =>
      attempt(() => {
        if (resumed) checkVersion(`The checkpoint of ${path}`, resumed.version, VERSION);
        table = newTable(resumed?.columns ?? undefined);
      }).pipe(Effect.flatMap(() => file.start(resumed?.file))),
    write: (values) => write(() => table.add(values)),
    prepare: (point) =>
      write(() => table.flush(point.last)).pipe(
        Effect.flatMap(() => file.prepare(point)),
        Effect.map((prepared) => ({ version: VERSION, file: prepared, columns: table.written ?? null })),
      ),
    commit: (prepared) => file.commit(prepared.file),
  };
}

/** Each run prints a header of its own, since it cannot know what the reader has seen. */
function printer(table: CsvTable): SinkWriter<unknown, null> {
  return {
    write: (values) => Effect.flatMap(attempt(() => table.add(values)), print),
    prepare: ({ last }) => Effect.as(Effect.flatMap(attempt(() => table.flush(last)), print), null),
  };
}

function attempt<A>(action: () => A): Effect.Effect<A, TailraceError> {
  return Effect.try({ try: action, catch: (thrown) => asTailraceError(thrown) });
}

function areNames(columns: ReadonlyArray<string>): boolean {
  return Array.isArray(columns) && columns.length > 0 && new Set(columns).size === columns.length &&
    columns.every((column) => typeof column === "string" && column !== "");
}
