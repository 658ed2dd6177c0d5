import { randomUUID } from "node:crypto";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CheckpointChange, CheckpointStore } from "../../core/checkpoint.ts";
import { asTailraceError, messageOf, TailraceError } from "../../core/errors.ts";
import type { Plan } from "../../dsl/plan.ts";
import type { Retry } from "../retry.ts";
import type { StateTable } from "../state/table.ts";
import { type CheckpointRecord, checkShape, FORMAT, parseRecord, type Progress, shapeOf, unusable } from "./record.ts";

/** The right to save under one name, until a newer runner takes it. */
export interface Lease {
  /** Where the last run under this name came to. */
  readonly resumed: CheckpointRecord | undefined;
  load(table: StateTable<unknown>): Effect.Effect<void, TailraceError>;
  save(progress: Progress, changes: () => Iterable<CheckpointChange>): Effect.Effect<void, TailraceError>;
}

/**
 * Takes over a name by saving its checkpoint again, unchanged: from then on an older runner's saves fail. A finished
 * run, and a checkpoint that does not fit the plan, are left as they are.
 */
export const takeLease: (
  store: CheckpointStore,
  name: string,
  plan: Plan,
  retry: Retry,
) => Effect.Effect<Lease, TailraceError> = Effect.fnUntraced(function* (store, name, plan, retry) {
  const runner = randomUUID();
  const shape = shapeOf(plan);
  let revision = 0;

  const trySave = Effect.fnUntraced(function* (progress: Progress, changes: () => Iterable<CheckpointChange>) {
    const savedAt = yield* Clock.currentTimeMillis;
    const fields: CheckpointRecord = { ...progress, format: FORMAT, runner, savedAt, plan: shape };
    const record = JSON.stringify(fields);
    const save = { expected: revision, record, changes: { [Symbol.iterator]: () => changes()[Symbol.iterator]() } };
    // A try whose answer was lost may have been applied, and then makes the next one look like a conflict.
    const saved = (yield* retry(() => store.save(name, save))) ||
      (yield* retry(() => store.head(name)))?.record === record;
    if (saved) revision++;
    return saved;
  });

  const read = (text: string): CheckpointRecord => {
    const record = parseRecord(name, text);
    checkShape(name, record.plan, shape);
    return record;
  };

  let resumed: CheckpointRecord | undefined;
  do {
    const head = yield* store.head(name);
    revision = head?.revision ?? 0;
    resumed = head && (yield* Effect.try({ try: () => read(head.record), catch: (thrown) => asTailraceError(thrown) }));
  } while (resumed && !resumed.finished && !(yield* trySave(resumed, () => [])));

  return {
    resumed,
    load: (table) =>
      retry(() =>
        Stream.runForEach(store.entries(name, table.section), (page) =>
          Effect.try({
            try: () => page.forEach((entry) => table.restore(entry)),
            catch: (cause) => unusable(name, `is corrupt in ${table.section}: ${messageOf(cause)}`, undefined, cause),
          }))
      ),
    save: (progress, changes) =>
      Effect.flatMap(trySave(progress, changes), (saved) => saved ? Effect.void : takenOver(name)),
  };
});

function takenOver(name: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `Another runner has taken over the name "${name}", so this one stops without committing`,
    hint: "Run one process for each name",
  });
}
