import { TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import { named } from "../options.ts";
import { type Pipeline, withStep } from "../pipeline.ts";
import { DROP, type StepOptions } from "../step.ts";

type EventKey = Pick<JournalEvent, "persistenceId" | "sequenceNr">;

/** Sequence numbers are kept in pages of this many, so that an id with many gaps has no large piece of state. */
const PAGE = 4096;
const REPEATS = "repeats";

/** Ranges that neither touch nor overlap, in rising order: first, last, first, last, ... */
type Ranges = number[];

/** Adds a number, and tells whether it is new. */
function include(ranges: Ranges, n: number): boolean {
  let low = 0;
  for (let high = ranges.length / 2; low < high;) {
    const middle = (low + high) >>> 1;
    if (ranges[2 * middle + 1] < n) low = middle + 1;
    else high = middle;
  }
  const next = 2 * low;
  if (next < ranges.length && ranges[next] <= n) return false;
  const joinsEarlier = next > 0 && ranges[next - 1] === n - 1;
  const joinsLater = next < ranges.length && ranges[next] === n + 1;
  if (joinsEarlier && joinsLater) ranges.splice(next - 1, 2);
  else if (joinsEarlier) ranges[next - 1] = n;
  else if (joinsLater) ranges[next] = n;
  else ranges.splice(next, 0, n, n);
  return true;
}

function idOf(event: EventKey): string {
  if (typeof event?.persistenceId === "string" && Number.isSafeInteger(event.sequenceNr)) return event.persistenceId;
  throw new TailraceError({
    kind: "data",
    problem: "deduplicate got a value without a persistenceId and a whole sequenceNr",
    hint: "Put it before the steps that turn journal events into other values",
  });
}

/**
 * Passes on the first event with each persistence id and sequence number, in whatever order they come, and counts the
 * rest. It decodes no payload.
 */
export function deduplicate(options?: StepOptions): <A extends EventKey, R>(self: Pipeline<A, R>) => Pipeline<A, R> {
  return (self) =>
    withStep(self, {
      ...named("deduplicate", options),
      shape: "one",
      payloads: "unused",
      key: idOf,
      keyIsId: true,
      identity: PAGE,
      open: (context) => {
        // Most ids never leave their first page, and a plain key is far cheaper than a compound one.
        const firstPages = context.state<Ranges>("first");
        const laterPages = context.state<Ranges>("later", { compound: true });
        const repeats = context.counter(REPEATS);
        return {
          apply: (event: EventKey) => {
            const id = idOf(event);
            const page = Math.floor(event.sequenceNr / PAGE);
            const pages = page === 0 ? firstPages : laterPages;
            const key = page === 0 ? id : [id, page];
            const ranges = pages.get(key);
            if (ranges === undefined || include(ranges, event.sequenceNr)) {
              pages.set(key, ranges ?? [event.sequenceNr, event.sequenceNr]);
              return event;
            }
            repeats.count++;
            return DROP;
          },
        };
      },
      review: ({ [REPEATS]: repeats }) =>
        repeats > 0 ? [`Dropped ${repeats} repeated event${repeats > 1 ? "s" : ""}`] : [],
    });
}
