import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import { type Entry, refusal, REPAIR_HINT, sameContent } from "./entries.ts";
import { type Head, storedEvents } from "./heads.ts";
import { homeOf, type Target } from "./target.ts";

/** What is to be written of one id. */
export interface Admitted {
  readonly head: Head;
  /** In order. */
  readonly entries: ReadonlyArray<Entry>;
  /** The first and last number of each hole that they leave. */
  readonly holes: ReadonlyArray<readonly [number, number]>;
}

const ORDER_HINT = "Write each id's events in order of their numbers";

/** Gives the entries that the target lacks, or fails if it cannot take one. It writes nothing. */
export function admit(target: Target, head: Head, all: ReadonlyArray<Entry>): Effect.Effect<Admitted, TailraceError> {
  return Effect.gen(function* () {
    if (all[0].sequenceNr <= head.deletedTo) {
      return yield* refusal(
        all[0],
        `In the target, this id's events up to ${head.deletedTo} count as deleted, so this one would never be read`,
        `${ORDER_HINT}, leave out the deleted ones, or write to a new keyspace`,
      );
    }
    const entries = all[0].sequenceNr > head.highest ? all : yield* withoutStored(target, head, all);
    const holes: Array<[number, number]> = [];
    let previous = head.highest;
    for (const entry of entries) {
      const { sequenceNr, tags } = entry;
      const passed = tags.find((tag) => sequenceNr <= Math.max(previous, head.tags.get(tag)?.sequenceNr ?? 0));
      if (passed !== undefined) {
        return yield* refusal(
          entry,
          `The target has counted this id's events past this one, which cannot be put among those tagged "${passed}"`,
          `${ORDER_HINT}, to a new keyspace`,
        );
      }
      if (entry.metadata !== undefined && !target.takesMetadata) {
        return yield* refusal(
          entry,
          "The event has metadata, and the target has no columns for it",
          "Add the columns meta, meta_ser_id and meta_ser_manifest, or write to a new keyspace",
        );
      }
      if (previous > 0 && sequenceNr > previous + 1) {
        if (homeOf(target, sequenceNr) > homeOf(target, previous) + 1) {
          return yield* refusal(
            entry,
            `The hole after event ${previous} would leave a partition empty, and Pekko would lose all events after it`,
            `Number the events without the hole, or write to a new keyspace with a partitionSize of ` +
              `${sequenceNr - previous} or more`,
          );
        }
        holes.push([previous + 1, sequenceNr - 1]);
      }
      previous = Math.max(previous, sequenceNr);
    }
    return { head, entries, holes };
  });
}

function withoutStored(target: Target, head: Head, all: ReadonlyArray<Entry>): Effect.Effect<Entry[], TailraceError> {
  return Effect.gen(function* () {
    const missing = new Map(all.map((entry) => [entry.sequenceNr, entry]));
    // Two writers can have left several events on a number. It is enough that one is the same.
    const taken = new Set<number>();
    const last = Math.min(head.highest, all.at(-1)!.sequenceNr);
    yield* Stream.runForEach(storedEvents(target, head.id, all[0].sequenceNr, last), (rows) =>
      Effect.sync(() => {
        for (const { entry: stored } of rows) {
          const entry = missing.get(stored.sequenceNr);
          if (entry === undefined) continue;
          if (sameContent(entry, stored)) missing.delete(stored.sequenceNr);
          else taken.add(stored.sequenceNr);
        }
      }));
    const entries = [...missing.values()];
    const different = entries.find((entry) => taken.has(entry.sequenceNr));
    if (different === undefined) return entries;
    return yield* refusal(
      different,
      "The journal already holds a different event with this sequence number",
      `Write to another keyspace, or number the new events after the stored ones. ${REPAIR_HINT}`,
    );
  });
}
