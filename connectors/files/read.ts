import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import * as Effect from "effect/Effect";
import { asTailraceError, usageError } from "../../core/errors.ts";
import { isEnvelope, type JournalEvent } from "../../core/event.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Source, Split } from "../../core/source.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import { dataError } from "../../serializers/limits.ts";
import { isPlainObject } from "../../serializers/values.ts";
import { batchStream } from "./batch_stream.ts";
import { eventReader, isRawLine, refuseNewerLine } from "./event_lines.ts";
import { fileRows, inputFile } from "./file_rows.ts";
import { isDelimited } from "./formats.ts";
import { checkInput, inputName, partsToRead } from "./input.ts";
import { formatAt, isFolder } from "./parts/names.ts";
import type { FormatOptions, ReadOptions } from "./read_options.ts";
import { warnOnce } from "./warnings.ts";

const OPTIONS = ["as", "format", "encoding", "delimiter", "headerLine", "quotes"];

/** Two more forms serve printing: a raw line is decoded and any other stays as it is, with or without a sort key. */
export type Form = "rows" | "events" | "printable" | "sortable";

/**
 * Reads NDJSON, CSV, TSV or Parquet from a file or a folder of parts, or standard input for `-`. A bad row falls under
 * the run's error policy. `Row` is not checked.
 *
 * @example
 * ```ts
 * Pipeline.from(Files.read<{ city: string }>("cities.csv")).pipe(Pipeline.map((row) => row.city));
 * Pipeline.from(Files.read("backup.ndjson.gz", { as: "events" })).pipe(Pipeline.map((e) => e.persistenceId));
 * ```
 */
export function read(path: string, options: ReadOptions & { readonly as: "events" }): Source<JournalEvent>;
export function read<Row = unknown>(path: string, options?: ReadOptions): Source<Row>;
export function read(path: string, options: ReadOptions = {}): Source<unknown> {
  refuseUnknownOptions("Files.read", options, OPTIONS);
  const { as = "rows" } = options;
  if (as !== "rows" && as !== "events") throw usageError(`Files.read cannot read as "${as}"`, "Use rows or events");
  return fileSource(as, path, options);
}

/** {@link read} in any form. */
export function fileSource(form: Form, path: string, options: FormatOptions = {}): Source<unknown> {
  if (typeof path !== "string" || path === "") {
    throw usageError("Files.read needs a path", 'Give one, as in Files.read("events.ndjson")');
  }
  const target = path === "-" ? path : resolve(path);
  const file = inputFile(target, { ...options, format: options.format ?? formatAt(target) });
  const onlyText = isDelimited(file.format);
  if (onlyText && (form === "events" || form === "sortable")) {
    throw usageError(
      `The cells of ${inputName(path)} are text, so its rows are not journal events`,
      form === "events" ? "Use an NDJSON export, or build the events in a script with map" : "Leave out --sort",
    );
  }
  return {
    name: "files.read",
    // Without the options that an error asks for, so that a run can resume with them. A position checks their effect.
    identity: { path: target, form, format: file.format },
    endless: false,
    damaged: true,
    resumable: path !== "-",
    oneMachine: path === "-"
      ? { because: "standard input reaches only this process", hint: "Save it to a file that every executor can read" }
      : undefined,
    payloads: form === "rows" || onlyText ? undefined : Effect.map(
      journalPayloads,
      (decode) => (value) => isPlainObject(value) && isEnvelope(value as object) ? decode(value as never) : value,
    ),
    open: Effect.gen(function* () {
      yield* Effect.try({ try: () => checkInput(target), catch: (thrown) => asTailraceError(thrown) });
      const convert = converter(form, yield* eventReader);
      const warn = yield* warnOnce;
      return {
        splits: Effect.try({ try: () => splitsOf(target), catch: (thrown) => asTailraceError(thrown) }),
        // The events of one id can go on in the next part.
        concurrency: 1,
        fractionOf: ({ spec: part }, position) =>
          fractionAt(part === null ? target : join(target, part as string), position),
        read: ({ spec: part }, position) =>
          batchStream((signal) => {
            const input = part === null ? file : { ...file, path: join(target, part as string) };
            return fileRows(input, position, { signal, convert, warn });
          }),
      };
    }),
  };
}

/** The position of text counts its bytes, which says nothing of a compressed file. */
function fractionAt(path: string, position: unknown): number | undefined {
  const { text, size = text?.size } = position as { size?: number; text?: { size: number } };
  if (size === undefined || path === "-" || /\.gz$/i.test(path)) return undefined;
  return size / (statSync(path, { throwIfNoEntry: false })?.size || Infinity);
}

function splitsOf(path: string): Array<Split<string | null>> {
  if (path === "-" || !isFolder(path)) return [{ id: "file", spec: null }];
  return partsToRead(path).map((part) => ({ id: part, spec: part }));
}

function converter(form: Form, eventOf: (row: unknown) => JournalEvent): (row: unknown) => unknown {
  if (form === "rows") return (row) => row;
  if (form === "events") return eventOf;
  return (row) => {
    if (isRawLine(row)) return eventOf(row);
    refuseNewerLine(row);
    if (form === "printable") return row;
    if (isPlainObject(row) && typeof row.persistenceId === "string" && typeof row.sequenceNr === "number") return row;
    throw dataError("It has no persistenceId and sequenceNr to sort by", "Leave out --sort");
  };
}
