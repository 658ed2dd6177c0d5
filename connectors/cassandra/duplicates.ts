import * as Effect from "effect/Effect";
import { TailraceError } from "../../core/errors.ts";
import { type JournalEvent, placeOf } from "../../core/event.ts";
import type { Duplicates } from "./read_options.ts";

/** The highest sequence number read of the latest id and, for a repair, its writers: the current one comes last. */
export type Seen = { readonly id: string; readonly last: number; readonly writers?: ReadonlyArray<string> };

/** Applies the `duplicates` option to the events of a whole page, given what came before them. */
export type Sift = (events: ReadonlyArray<JournalEvent>, before: Seen | undefined) => Effect.Effect<
  { readonly values: ReadonlyArray<JournalEvent>; readonly seen: Seen | undefined },
  TailraceError
>;

/** Whether an event's id has a higher sequence number. */
type HasSuccessor = (event: JournalEvent) => Effect.Effect<boolean, TailraceError>;

/** Akka's replay filter remembers ten old writers. */
const MOST_WRITERS = 11;
const HINT = 'Set duplicates to "repair" for the events that an actor recovers';

/** Makes the {@link Sift} of one run. */
export function sifter(mode: Duplicates, hasSuccessor: HasSuccessor): Sift {
  if (mode === "repair") return repairing(hasSuccessor);
  let warned = false;
  return (values, before) =>
    Effect.suspend(() => {
      let id = before?.id, last = before?.last ?? 0;
      let repeat: JournalEvent | undefined;
      for (const event of values) {
        if (event.persistenceId === id && event.sequenceNr <= last) repeat ??= event;
        else [id, last] = [event.persistenceId, event.sequenceNr];
      }
      const sifted = Effect.succeed({ values, seen: id === undefined ? undefined : { id, last } });
      if (repeat === undefined || warned) return sifted;
      if (mode === "fail") {
        const problem = "Two events have one sequence number, so this id had two writers at once";
        return new TailraceError({
          kind: "data",
          problem,
          place: placeOf(repeat),
          hint: `${HINT}, or to "keep" for all`,
        });
      }
      warned = true;
      const where = `${JSON.stringify(repeat.persistenceId)}, sequence number ${repeat.sequenceNr}`;
      return Effect.andThen(
        Effect.logWarning(`Events of two writers are all delivered, first at ${where}. ${HINT}`),
        sifted,
      );
    });
}

/** What a recovery reads, after the replay filter in its default mode: a new writer displaces the ones before it. */
function repairing(hasSuccessor: HasSuccessor): Sift {
  return Effect.fnUntraced(function* (events, before) {
    const values: JournalEvent[] = [];
    let id = before?.id, last = before?.last ?? 0, writers = before?.writers ?? [];
    for (let start = 0, end = 0; start < events.length; start = end) {
      const first = events[start];
      while (end < events.length && isRival(first, events[end])) end++;
      if (first.persistenceId !== id) [id, last, writers] = [first.persistenceId, 0, []];
      // Recovery enters a partition at the next number that it expects.
      if (first.sequenceNr <= last) continue;
      last = first.sequenceNr;
      // It also ends at the first row with the highest number.
      const goesOn = events[end]?.persistenceId === id && events[end].sequenceNr > last;
      const stop = end === start + 1 || goesOn || (yield* hasSuccessor(first)) ? end : start + 1;
      const settled = values.length;
      for (let index = start; index < stop; index++) {
        const writer = events[index].writerUuid ?? "";
        if (writer === "" ? writers.at(-1) !== "" : !writers.includes(writer)) {
          writers = [...writers, writer].slice(-MOST_WRITERS);
          values.length = settled;
        }
        if (writer === writers.at(-1)) values.push(events[index]);
      }
    }
    return { values, seen: id === undefined ? undefined : { id, last, writers } };
  });
}

function isRival(a: JournalEvent, b: JournalEvent): boolean {
  return a.sequenceNr === b.sequenceNr && a.persistenceId === b.persistenceId && a.partition === b.partition;
}
