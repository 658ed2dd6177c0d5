// Changes a checkpoint from outside a run. The new revision makes the next save of a live runner fail.
import { randomUUID } from "node:crypto";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type { CheckpointHead, CheckpointSave, CheckpointStore } from "../../core/checkpoint.ts";
import { TailraceError } from "../../core/errors.ts";
import { type CheckpointRecord, parseRecord, recordText } from "./record.ts";
import { headOf, isInDoubt, trying } from "./saved.ts";

/** What to save in a head's place, and what to tell the person. */
export interface Replacement<Report> extends Pick<CheckpointSave, "changes" | "clear"> {
  readonly record: Omit<CheckpointRecord, "runner" | "savedAt">;
  readonly report: Report;
}

/** A refusal that a live runner removes within moments, by finishing its commit. */
export interface NotYet {
  readonly notYet: TailraceError;
}

const PAUSE_MS = 100;
const MOST_PAUSES = 20;
const CONFLICTS_BEFORE_STOPPING = 3;
const MOST_CONFLICTS = 50;

/** Replaces the newest checkpoint by what `decide` makes of it. A refusal leaves a live runner alone. */
export function replace<Report>(
  store: CheckpointStore,
  name: string,
  decide: (head: CheckpointHead) => Effect.Effect<Replacement<Report> | NotYet, TailraceError>,
): Effect.Effect<Report, TailraceError> {
  const save = Effect.fnUntraced(function* (head: CheckpointHead, next: Omit<Replacement<unknown>, "report">) {
    const record = recordText({ ...next.record, runner: randomUUID(), savedAt: yield* Clock.currentTimeMillis });
    const { changes, clear } = next;
    const saved = yield* Effect.result(store.save(name, { expected: head.revision, record, changes, clear }));
    if (Result.isSuccess(saved) && saved.success) return true;
    // The answer may have been lost, or the store may have failed because it was overtaken.
    const now = yield* store.head(name);
    return now?.revision === head.revision ? yield* Effect.fromResult(saved) : now?.record === record;
  });

  /** For a runner that saves faster than its checkpoint can be read. */
  const stopRunner = Effect.gen(function* () {
    const head = yield* headOf(store, name);
    if (yield* isInDoubt(store, name)) return;
    yield* save(head, { record: yield* trying(() => parseRecord(name, head.record)), changes: [] });
  });

  return Effect.gen(function* () {
    for (let conflicts = 0, pauses = 0; conflicts < MOST_CONFLICTS;) {
      const head = yield* headOf(store, name);
      const decided = yield* Effect.result(decide(head));
      if (Result.isFailure(decided)) {
        if (decided.failure.kind !== "unavailable" || ++pauses > MOST_PAUSES) return yield* decided.failure;
        if ((yield* headOf(store, name)).revision === head.revision) return yield* decided.failure;
      } else if ("notYet" in decided.success) {
        if (++pauses > MOST_PAUSES) return yield* decided.success.notYet;
        yield* Effect.sleep(PAUSE_MS);
      } else if (yield* save(head, decided.success)) return decided.success.report;
      else if (++conflicts >= CONFLICTS_BEFORE_STOPPING) yield* stopRunner;
    }
    return yield* new TailraceError({
      kind: "checkpoint",
      problem: `The checkpoint "${name}" keeps changing, so it was not replaced`,
      hint: "Stop its runner, and try again",
    });
  });
}
