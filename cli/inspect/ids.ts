// Counts each id's events, and finds holes and repeats in its sequence numbers, in whatever order they come.
import type { Fault } from "../../core/url.ts";
import { FaultTally, MOST_EXAMPLES, placeText } from "./faults.ts";

/** One of the largest ids. */
export interface IdReport {
  readonly persistenceId: string;
  readonly events: number;
  readonly firstSequenceNr: number;
  readonly lastSequenceNr: number;
}

type Gap = [first: number, last: number];

interface History {
  events: number;
  first: number;
  last: number;
  /** In order. Most ids never have one. */
  gaps: Gap[] | undefined;
  /** The gaps that were dropped to bound memory, and their extent. */
  dropped: { count: number; from: number; to: number; entered: boolean } | undefined;
}

const MOST_GAPS = 4096;
const LARGEST = 10;

export class IdTally {
  readonly #histories = new Map<string, History>();
  readonly #repeats = new FaultTally("two writers");

  get size(): number {
    return this.#histories.size;
  }

  add(id: string, sequenceNr: number): void {
    const history = this.#histories.get(id);
    if (history === undefined) {
      // A parser's string can be a slice that keeps its whole block of text alive.
      const own = JSON.parse(JSON.stringify(id));
      this.#histories.set(own, { events: 1, first: sequenceNr, last: sequenceNr, gaps: undefined, dropped: undefined });
      return;
    }
    history.events++;
    if (!record(history, sequenceNr)) this.#repeats.add(() => placeText(id, sequenceNr));
    if (history.gaps && history.gaps.length > MOST_GAPS) dropGaps(history, history.gaps);
  }

  largest(): IdReport[] {
    const top: IdReport[] = [];
    for (const [persistenceId, { events, first, last }] of this.#histories) {
      const rank = top.findLastIndex((other) =>
        other.events > events || (other.events === events && other.persistenceId < persistenceId)
      ) + 1;
      if (rank === LARGEST) {
        continue;
      }
      top.splice(rank, 0, { persistenceId, events, firstSequenceNr: first, lastSequenceNr: last });
      top.splice(LARGEST);
    }
    return top;
  }

  /** What is missing before an id's first event was deleted, and is no hole. */
  faults(): Fault[] {
    const holes = new FaultTally("holes");
    const unordered = new FaultTally("unordered ids");
    for (const [id, { gaps = [], dropped }] of this.#histories) {
      if (dropped?.entered) {
        unordered.add(() => placeText(id));
        continue;
      }
      for (const [first, last] of gaps) holes.add(() => placeText(id, first, last));
      holes.count += dropped?.count ?? 0;
    }
    return [holes.fault, this.#repeats.fault, unordered.fault];
  }
}

/** False if the number is known to have come before. */
function record(history: History, number: number): boolean {
  const { first, last, gaps = [], dropped } = history;
  if (number > last) {
    if (number > last + 1) (history.gaps = gaps).push([last + 1, number - 1]);
    history.last = number;
  } else if (number < first) {
    if (number < first - 1) (history.gaps = gaps).unshift([number + 1, first - 1]);
    history.first = number;
  } else if (!fill(gaps, number)) {
    if (dropped === undefined || number < dropped.from || number > dropped.to) return false;
    dropped.entered = true;
  }
  return true;
}

function fill(gaps: Gap[], number: number): boolean {
  let low = 0;
  for (let high = gaps.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (gaps[middle][1] < number) low = middle + 1;
    else high = middle;
  }
  if (low === gaps.length || gaps[low][0] > number) return false;
  const sides: Gap[] = [[gaps[low][0], number - 1], [number + 1, gaps[low][1]]];
  gaps.splice(low, 1, ...sides.filter(([first, last]) => first <= last));
  return true;
}

/** Keeps the first gaps as examples, and the latest, which are the likeliest to be filled. */
function dropGaps(history: History, gaps: Gap[]): void {
  const gone = gaps.splice(MOST_EXAMPLES, MOST_GAPS / 2);
  const { count = 0, from = Infinity, to = -Infinity, entered = false } = history.dropped ?? {};
  history.dropped = {
    count: count + gone.length,
    from: Math.min(from, gone[0][0]),
    to: Math.max(to, gone.at(-1)![1]),
    entered,
  };
}
