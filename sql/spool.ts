// Rows wait in a file of JSON lines until the last has shown what the types are. DuckDB then reads that file in bulk.
import { closeSync, createReadStream, openSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import { asTailraceError, messageOf, TailraceError } from "../core/errors.ts";
import { placeOf } from "../core/event.ts";
import type { Sink } from "../core/sink.ts";
import * as Sinks from "../dsl/sinks.ts";
import { isPlainObject } from "../serializers/values.ts";
import { columnsOf, type Struct } from "./columns.ts";
import { attempt, type Database, execute, RESULTS, type Work } from "./database.ts";
import { quoteFile, quoteName, quoteText } from "./quote.ts";
import type { Shape } from "./shape.ts";

const LEAST_BUFFER = 1 << 20;
/** The most bytes of UTF-8 for one unit of a string. */
const BYTES_PER_UNIT = 3;

/** A file of JSON lines. */
class Lines {
  longest = 0;
  readonly path: string;

  constructor({ folder, newName }: Database) {
    this.path = join(folder, `${newName()}.ndjson`);
    this.add([], String);
  }

  add<A>(values: ReadonlyArray<A>, lineOf: (value: A) => string): void {
    let text = "";
    for (const value of values) {
      const line = lineOf(value);
      if (line.length > this.longest) this.longest = line.length;
      text += line + "\n";
    }
    try {
      const file = openSync(this.path, "a");
      try {
        writeFileSync(file, text);
      } finally {
        closeSync(file);
      }
    } catch (cause) {
      const hint = "Make room, or name another folder with --temp-dir or tempDir";
      throw new TailraceError({
        kind: "failed",
        problem: `Cannot keep rows on disk: ${messageOf(cause)}`,
        hint,
        cause,
      });
    }
  }
}

/** The rows of one table on their way to DuckDB. */
export interface Spool {
  readonly sink: Sink<unknown>;
  /** After the run: a SELECT that gives the rows. It warns of each place whose type is not the obvious one. */
  select(spellings?: ReadonlySet<string>): Work<string>;
}

/** `shape` holds what is known of the rows beforehand. `rowOf` turns each value into a row, or throws. */
export function openSpool(database: Database, shape: Shape, rowOf?: (value: unknown) => unknown): Work<Spool> {
  return attempt(() => {
    const lines = new Lines(database);
    function lineOf(value: unknown): string {
      try {
        const row = rowOf ? rowOf(value) : value;
        return JSON.stringify(shape.take(isPlainObject(row) ? row : asRow(row)));
      } catch (thrown) {
        throw asTailraceError(thrown, { place: placeOf(value) });
      }
    }
    return {
      sink: Sinks.make({ name: "sql.table", write: (values) => lines.add(values, lineOf) }),
      select: Effect.fnUntraced(function* (spellings = new Set()) {
        const warnings = shape.census.mended ? ["Halves of surrogate pairs in text have become U+FFFD"] : [];
        const columns = columnsOf(shape, { spellings, warn: (message) => warnings.push(message) });
        for (const warning of warnings) yield* Effect.logWarning(warning.replace(/\p{C}/gu, "\ufffd"));
        const typed = columns.direct && !shape.census.marked ? lines : yield* Effect.tryPromise({
          try: (signal) => rewritten(lines, new Lines(database), columns, signal),
          catch: (thrown) => asTailraceError(thrown),
        });
        return database.limited ? yield* stored(database, typed, columns) : selectFrom(typed, columns);
      }),
    };
  });
}

/** An instance of a user's class gives its fields. Anything else is the one column `value`. */
function asRow(value: unknown): object {
  const isInstance = Object.prototype.toString.call(value) === "[object Object]" && !("toJSON" in (value as object));
  return isInstance ? { ...value as object } : { value };
}

async function rewritten(from: Lines, to: Lines, { write }: Struct, signal: AbortSignal): Promise<Lines> {
  let rest = "";
  for await (const text of createReadStream(from.path, { encoding: "utf8", highWaterMark: LEAST_BUFFER })) {
    signal.throwIfAborted();
    const lines = (text as string).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop()!;
    to.add(lines, (line) => JSON.stringify(write(JSON.parse(line) as never)));
  }
  rmSync(from.path);
  return to;
}

/** A sort reserves nearly all of a low memory limit, and leaves too little for the buffers that read JSON. */
const stored: (database: Database, lines: Lines, columns: Struct) => Work<string> = Effect.fnUntraced(
  function* (database, lines, columns) {
    const table = `${RESULTS}.${database.newName()}`;
    yield* execute(database, `CREATE TABLE ${table} AS ${selectFrom(lines, columns)}`);
    yield* attempt(() => rmSync(lines.path));
    // A table keeps a place that is always NULL as INTEGER, which functions of text would refuse.
    const casts = columns.members.map(([name, { type }]) =>
      `CAST(${quoteName(name)} AS ${type}) AS ${quoteName(name)}`
    );
    return `SELECT ${casts.join(", ")} FROM ${table}`;
  },
);

function selectFrom({ path, longest }: Lines, { members }: Struct): string {
  const casts = members.map(([name, { type, readAs }]) =>
    type === readAs ? quoteName(name) : `CAST(${quoteName(name)} AS ${type}) AS ${quoteName(name)}`
  );
  const types = members.map(([name, { readAs }]) => `${quoteText(name)}: ${quoteText(readAs)}`);
  return `SELECT ${casts.join(", ")} FROM read_json(${quoteFile(path)}, format = 'newline_delimited', records = true,
    auto_detect = false, hive_partitioning = false, columns = {${types.join(", ")}},
    maximum_object_size = ${LEAST_BUFFER + longest * BYTES_PER_UNIT})`;
}
