import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CheckpointChange, CheckpointEntry, CheckpointStore } from "../../core/checkpoint.ts";
import { asTailraceError, messageOf, TailraceError } from "../../core/errors.ts";
import type { Plan } from "../../dsl/plan.ts";
import type { Retry } from "../retry.ts";
import { sealChange, unsealEntry } from "./checksums.ts";
import { type CheckpointRecord, FORMAT, parseRecord, type Progress, recordText, unusable } from "./record.ts";
import { fitted, shapeOf } from "./shape.ts";

/** The entries of a checkpoint that belong to one piece of state. */
export interface Section {
  readonly section: string;
  readonly size: number;
  changes(): Iterable<CheckpointChange>;
}

/** What a section is loaded into. */
export interface SectionTarget extends Pick<Section, "section" | "size"> {
  restore(entry: CheckpointEntry): void;
  /** For a target that holds entries back: passes them on, and brings `size` up to date. */
  readonly afterPage?: Effect.Effect<void, TailraceError>;
}

/** The right to save under one name, until a newer runner takes it. */
export interface Lease {
  /** Where the last run under this name came to. */
  readonly resumed: CheckpointRecord | undefined;
  /** The record that was there, as text. */
  readonly found: string | undefined;
  load(target: SectionTarget): Effect.Effect<void, TailraceError>;
  save(progress: Progress, sections: ReadonlyArray<Section>): Effect.Effect<void, TailraceError>;
}

type Unsigned = Omit<CheckpointRecord, "format" | "runner" | "savedAt">;

/**
 * Takes over a name by saving its checkpoint again, unchanged: from then on an older runner's saves fail. A finished
 * run, and a checkpoint that does not fit the plan, are left as they are. A runner that comes `again` takes the name
 * from nobody: the record must be its own, or still the one that it `found` at first.
 */
export const takeLease: (
  store: CheckpointStore,
  name: string,
  plan: Plan,
  runner: { readonly id: string; readonly again: boolean; readonly found: string | undefined },
  retry: Retry,
) => Effect.Effect<Lease, TailraceError> = Effect.fnUntraced(function* (store, name, plan, runner, retry) {
  const shape = shapeOf(plan);
  let revision = 0;

  const trySave = Effect.fnUntraced(function* (unsigned: Unsigned, sections: ReadonlyArray<Section>) {
    const savedAt = yield* Clock.currentTimeMillis;
    const record = recordText({ ...unsigned, format: FORMAT, runner: runner.id, savedAt });
    const changes = {
      *[Symbol.iterator](): Iterator<CheckpointChange> {
        for (const section of sections) for (const change of section.changes()) yield sealChange(change);
      },
    };
    // A try whose answer was lost may have been applied, and then makes the next one look like a conflict.
    const saved = (yield* retry(() => store.save(name, { expected: revision, record, changes }))) ||
      (yield* retry(() => store.head(name)))?.record === record;
    if (saved) revision++;
    return saved;
  });

  const read = (text: string): CheckpointRecord | undefined => {
    const record = parseRecord(name, text);
    if (runner.again && record.runner !== runner.id && text !== runner.found) throw takenOver(name);
    return record.reset ? undefined : fitted(name, record, plan);
  };

  let resumed: CheckpointRecord | undefined;
  let found: string | undefined;
  do {
    const head = yield* store.head(name);
    revision = head?.revision ?? 0;
    found = head?.record;
    resumed = head && (yield* Effect.try({ try: () => read(head.record), catch: (thrown) => asTailraceError(thrown) }));
  } while (resumed && !resumed.finished && !(yield* trySave(resumed, [])));

  const load = Effect.fnUntraced(function* (target: SectionTarget) {
    const corrupt = (why: string, cause?: unknown): TailraceError =>
      unusable(name, `is corrupt in ${target.section}: ${why}`, undefined, cause);
    yield* retry(() =>
      Stream.runForEach(store.entries(name, target.section), (page) =>
        Effect.try({
          try: () => page.forEach((entry) => target.restore(unsealEntry(entry))),
          catch: (cause) => cause instanceof TailraceError ? cause : corrupt(messageOf(cause), cause),
        }).pipe(Effect.andThen(target.afterPage ?? Effect.void)))
    );
    const expected = resumed?.sizes[target.section] ?? 0;
    if (target.size === expected) return;
    const isOurs = (yield* retry(() => store.head(name)))?.revision === revision;
    return yield* isOurs ? corrupt(`it has ${target.size} entries, and ${expected} were saved`) : takenOver(name);
  });

  return {
    resumed,
    found,
    load,
    save: (progress, sections) => {
      const sizes = Object.fromEntries(sections.filter(({ size }) => size > 0).map((one) => [one.section, one.size]));
      const saving = trySave({ ...progress, sizes, plan: shape }, sections);
      return Effect.flatMap(saving, (saved) => saved ? Effect.void : takenOver(name));
    },
  };
});

function takenOver(name: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `Another runner has taken over the name "${name}", so this one stops without committing`,
    hint: "Run one process for each name. After tailrace checkpoints set or reset, start the run again",
  });
}
