import { resolve } from "node:path";
import * as Effect from "effect/Effect";
import { asTailraceError, usageError } from "../../core/errors.ts";
import { isEnvelope, type JournalEvent } from "../../core/event.ts";
import type { Source } from "../../core/source.ts";
import { from } from "../../dsl/from.ts";
import { streamOf } from "../../dsl/iterate.ts";
import { type Pipeline, withStep } from "../../dsl/pipeline.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import { dataError } from "../../serializers/limits.ts";
import { isPlainObject } from "../../serializers/values.ts";
import { encodingNamed } from "./encoding.ts";
import { eventReader, isRawLine } from "./event_lines.ts";
import { checkInput, inputName } from "./input.ts";
import { BadRow, jsonRows } from "./json_rows.ts";
import { textBlocks, type TextOptions, type TextPosition } from "./text.ts";

/** The options of {@link read}. */
export interface ReadOptions extends TextOptions {
  /** `rows`, the default, gives each line's value. `events` gives the journal events of an export, raw or not. */
  readonly as?: "rows" | "events";
}

/** Two more forms serve printing: a raw line is decoded and any other stays as it is, with or without a sort key. */
export type Form = "rows" | "events" | "printable" | "sortable";

/** Reads an NDJSON file, gzip included, or standard input for `-`. A bad line falls under the run's error policy. */
export function read(path: string, options: ReadOptions & { readonly as: "events" }): Pipeline<JournalEvent>;
export function read<Row = unknown>(path: string, options?: ReadOptions): Pipeline<Row>;
export function read(path: string, { as = "rows", encoding }: ReadOptions = {}): Pipeline<unknown> {
  if (as !== "rows" && as !== "events") throw usageError(`Files.read cannot read as "${as}"`, "Use rows or events");
  return readAs(as, path, { encoding });
}

/** {@link read} in any form. A step of its own meets bad rows, since a sink of stored bytes would never decode them. */
export function readAs(form: Form, path: string, options: TextOptions): Pipeline<unknown> {
  return withStep(from(fileSource(form, path, options, (row) => row)), {
    name: "files.check",
    shape: "one",
    payloads: "unused",
    open: () => ({ apply: goodRow }),
  });
}

/** The events of an export as a bare source, which fails at a bad line. */
export function eventSource(path: string): Source<unknown> {
  return fileSource("events", path, {}, goodRow);
}

function goodRow(row: unknown): unknown {
  if (row instanceof BadRow) throw row.error;
  return row;
}

function fileSource(form: Form, path: string, options: TextOptions, pass: (row: unknown) => unknown): Source<unknown> {
  if (typeof path !== "string" || path === "") {
    throw usageError("Files.read needs a path", 'Give one, as in Files.read("events.ndjson")');
  }
  const target = path === "-" ? path : resolve(path);
  const encoding = options.encoding === undefined ? undefined : encodingNamed(options.encoding);
  return {
    name: "files.read",
    // Without the encoding, so that a run can resume once it is named. Text that it changes fails the CRC.
    identity: { path: target, form },
    endless: false,
    resumable: path !== "-",
    payloads: form === "rows" ? undefined : Effect.map(
      journalPayloads,
      (decode) => (value) => isPlainObject(value) && isEnvelope(value as object) ? decode(value as never) : value,
    ),
    open: Effect.gen(function* () {
      yield* Effect.try({ try: () => checkInput(target), catch: (thrown) => asTailraceError(thrown) });
      const convert = converter(form, yield* eventReader);
      return {
        splits: Effect.succeed([{ id: "file", spec: null }]),
        read: (_split, position) =>
          streamOf(async function* (signal) {
            const blocks = textBlocks(target, { encoding, signal }, position as TextPosition | undefined);
            for await (const batch of jsonRows(blocks, inputName(target), position === undefined, convert)) {
              yield { ...batch, values: batch.values.map(pass) };
            }
          }, 1),
      };
    }),
  };
}

function converter(form: Form, eventOf: (row: unknown) => JournalEvent): (row: unknown) => unknown {
  if (form === "rows") return (row) => row;
  if (form === "events") return eventOf;
  return (row) => {
    if (isRawLine(row)) return eventOf(row);
    if (form === "printable") return row;
    if (isPlainObject(row) && typeof row.persistenceId === "string" && typeof row.sequenceNr === "number") return row;
    throw dataError("It has no persistenceId and sequenceNr to sort by", "Leave out --sort");
  };
}
