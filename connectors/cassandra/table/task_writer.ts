import * as Effect from "effect/Effect";
import { TailraceError, usageError } from "../../../core/errors.ts";
import type { Json } from "../../../core/json.ts";
import type { TaskWriter } from "../../../core/sink.ts";
import { rowOf } from "../../../serializers/rows.ts";
import type { Fields } from "../../../serializers/values.ts";
import { attempt } from "../open_journal.ts";
import { jsonName } from "./cells.ts";
import type { Target } from "./schema.ts";
import { type Upsert, upsertOf } from "./upserts.ts";
import { JOB_SPAN } from "./write_times.ts";

const MOST_KEYS = 100_000;
const MOST_LENGTH = 32 * 2 ** 20;

/** What a task's writer needs of its table. */
export interface TaskTable {
  /** Finds the table, or creates it for these rows. */
  targetFor(rows: ReadonlyArray<Fields>): Effect.Effect<Target, TailraceError>;
  send(target: Target, upserts: ReadonlyArray<Upsert>): Effect.Effect<void, TailraceError>;
}

/**
 * Merges rows by key, and writes each load of them under the next of its job's write times. Loads depend on the rows
 * alone, so all attempts of a task make the same writes, and none can put a key's earlier value over its last.
 */
export function taskWriter(table: TaskTable, firstTime: number): TaskWriter<unknown> {
  const held = new Map<string, { readonly cells: Record<string, Json>; readonly json: string }>();
  let length = 0;
  let time = firstTime;
  let target: Target | undefined;
  /** How much of the present batch is taken, since a failed call is repeated. */
  let taken = 0;

  const isFull = (): boolean => held.size >= MOST_KEYS || length >= MOST_LENGTH;

  function hold(target: Target, row: Fields): void {
    let { key, cells, json } = upsertOf(target, row);
    // With one write time, the elements of both attempts would stay.
    const list = target.lists.find((column) => jsonName(column) in cells);
    if (list !== undefined) {
      throw usageError(
        `Tasks cannot write the list "${list}" of ${target.name}: a repeated task would double its elements`,
        "Name its type in `columns`, so that the coordinator writes the rows, or use a frozen list",
      );
    }
    const earlier = held.get(key);
    if (earlier) json = JSON.stringify(cells = { ...earlier.cells, ...cells });
    length += json.length - (earlier?.json.length ?? 0);
    held.set(key, { cells, json });
  }

  const sendHeld = Effect.gen(function* () {
    if (target === undefined) return;
    if (time >= firstTime + JOB_SPAN) {
      const problem = `One task has more rows for ${target.name} than its job has write times for`;
      return yield* new TailraceError({ kind: "failed", problem, hint: "Spread the rows over more tasks with copies" });
    }
    yield* table.send(target, Array.from(held.values(), ({ json }) => ({ json, time })));
    held.clear();
    length = 0;
    time++;
  });

  return {
    write: Effect.fnUntraced(function* (values) {
      const rows = yield* attempt(() => values.map(rowOf));
      const ready = target = yield* table.targetFor(rows);
      while (taken < rows.length) {
        if (isFull()) yield* sendHeld;
        yield* attempt(() => {
          for (; taken < rows.length && !isFull(); taken++) hold(ready, rows[taken]);
        });
      }
      taken = 0;
    }),
    finish: Effect.as(sendHeld, null),
  };
}
