// What has been delivered of each id. With it a row can be read any number of times, and in any order.
import type { Json } from "../../../core/json.ts";
import type { SplitMemory } from "../../../core/source.ts";
import { tickOf } from "../timeuuid.ts";
import type { TagRow } from "./tag_index.ts";

/** An id's entry in the split's memory. Changing its form needs a new version of the source. */
type Entry = readonly [
  counter: number,
  /** The sequence number at which the id was taken up, if that was not its first event; else 0. */
  floor: number,
  highestSequenceNr: number,
  latestTime: number,
  latestTick: number,
  /** Up to this sequence number, `stints` does not account for all that was delivered or given up. */
  untracked: number,
  /** The writer of the latest delivery comes first. */
  stints: ReadonlyArray<Stint>,
];

/** The lowest and highest sequence number delivered of one writer. */
type Stint = readonly [writer: string, first: number, last: number];

/** The rows of one id that wait for earlier ones, by counter. */
export interface Gap {
  readonly id: string;
  /** The first counter that is missing. */
  readonly expected: number;
  readonly held: ReadonlyArray<TagRow>;
}

/** Rows, sorted out. Repeats are in none of the lists. */
export interface Sorted {
  readonly ready: TagRow[];
  readonly gaps: Gap[];
  /** Rows that precede the one at which their id was taken up. */
  readonly tooLate: TagRow[];
  /** Those of `ready` whose sequence numbers step back. */
  readonly steppedBack: TagRow[];
}

const UNSEEN: Entry = [0, 0, 0, 0, 0, 0, []];
/** Enough of a random UUID to tell two writers of one id apart. */
const WRITER_CHARS = 8;
/** Each start of an actor is a new writer. */
const WRITERS_KEPT = 3;

export class Ledger {
  readonly #memory: SplitMemory;
  /** A read can run ahead of the runner, and so of its memory. */
  readonly #entries = new Map<string, Entry>();
  readonly #changed = new Set<string>();

  constructor(memory: SplitMemory) {
    this.#memory = memory;
  }

  knows(id: string): boolean {
    return this.#entryOf(id) !== UNSEEN;
  }

  /** The counter that comes next. */
  expected(id: string): number {
    return this.#entryOf(id)[0] + 1;
  }

  highestSequenceNr(id: string): number {
    return this.#entryOf(id)[2];
  }

  /**
   * Whether a row's event was delivered. The counter cannot tell: a recovery can copy an event again under a new one,
   * and a counter starts over when its progress row is lost.
   */
  isRepeat(row: TagRow): boolean {
    const entry = this.#entryOf(row.id);
    const [, floor, highest, , , untracked, stints] = entry;
    if (row.sequenceNr > highest || row.sequenceNr < floor) return false;
    const writer = writerOf(row);
    const own = stints.find(([known]) => known === writer);
    const isWithin = own !== undefined && row.sequenceNr >= own[1] && row.sequenceNr <= own[2];
    if (writer !== "" && row.sequenceNr > untracked && !isWithin) return false;
    return !isLatest(row, entry) || (own !== undefined && own === stints[0] && row.sequenceNr <= own[2]);
  }

  /** Takes an id up at this row, whatever came before it. */
  beginAt({ id, counter = 1, sequenceNr }: TagRow): void {
    const floor = counter > 1 ? sequenceNr : 0;
    this.#set(id, [counter - 1, floor, 0, 0, 0, Math.max(0, floor - 1), []]);
  }

  /** Gives up on all that is missing before this row. */
  skipTo({ id, counter = 1, sequenceNr }: TagRow): void {
    const [, floor, highest, time, tick, untracked, stints] = this.#entryOf(id);
    this.#set(id, [counter - 1, floor, highest, time, tick, Math.max(untracked, sequenceNr - 1), stints]);
  }

  /** Gives up on a row that came too late. */
  lowerFloor({ id, sequenceNr }: TagRow): void {
    const [counter, floor, ...rest] = this.#entryOf(id);
    this.#set(id, [counter, Math.min(floor, sequenceNr), ...rest]);
  }

  /** Records the rows that can be delivered now. They keep their order, except where an id's counters differ. */
  sort(rows: ReadonlyArray<TagRow>): Sorted {
    const sorted: Sorted = { ready: [], gaps: [], tooLate: [], steppedBack: [] };
    const waiting = new Map<string, TagRow[]>();
    for (const row of rows) {
      const held = waiting.get(row.id);
      if (held !== undefined) held.push(row);
      else if (!this.#take(row, sorted)) waiting.set(row.id, [row]);
    }
    for (const [id, held] of waiting) {
      held.sort((a, b) => (a.counter ?? Infinity) - (b.counter ?? Infinity) || a.sequenceNr - b.sequenceNr);
      const stuck = held.findIndex((row) => !this.#take(row, sorted));
      if (stuck >= 0) sorted.gaps.push({ id, expected: this.expected(id), held: held.slice(stuck) });
    }
    return sorted;
  }

  /** The entries that have changed since the last call, for `Batch.remember`. */
  changes(): Array<readonly [string, Json]> {
    const changes = [...this.#changed].map((id) => [id, this.#entries.get(id)!] as const);
    this.#changed.clear();
    return changes;
  }

  /** False if the row has to wait. */
  #take(row: TagRow, sorted: Sorted): boolean {
    const entry = this.#entryOf(row.id);
    const [counter, floor, highest, time, tick] = entry;
    if (row.sequenceNr < floor) sorted.tooLate.push(row);
    else if (this.isRepeat(row)) {
      if (row.counter === counter + 1) this.#setCounter(row.id, row.counter);
    } else {
      const [leads, latest] = [row.sequenceNr > highest, isLatest(row, entry)];
      const isAhead = row.counter !== undefined && row.counter > counter + 1;
      // A row that has been passed in both number and time can have a counter from before a new start.
      if (isAhead && (leads || latest)) return false;
      this.#set(row.id, [
        leads ? row.counter ?? counter : isAhead ? counter : Math.max(counter, row.counter ?? 0),
        floor,
        Math.max(highest, row.sequenceNr),
        latest ? row.time : time,
        latest ? tickOf(row.timestamp) : tick,
        ...writersAfter(row, entry),
      ]);
      sorted.ready.push(row);
      if (!leads) sorted.steppedBack.push(row);
    }
    return true;
  }

  #entryOf(id: string): Entry {
    return this.#entries.get(id) ?? this.#memory.get(id) as Entry | undefined ?? UNSEEN;
  }

  #setCounter(id: string, counter: number): void {
    const [, ...rest] = this.#entryOf(id);
    this.#set(id, [counter, ...rest]);
  }

  #set(id: string, entry: Entry): void {
    this.#entries.set(id, entry);
    this.#changed.add(id);
  }
}

function writerOf(row: TagRow): string {
  return row.writer.slice(0, WRITER_CHARS);
}

function isLatest(row: TagRow, [, , , time, tick]: Entry): boolean {
  return (row.time - time || tickOf(row.timestamp) - tick) > 0;
}

/** What is known of an id's writers once this row has been delivered. */
function writersAfter(row: TagRow, [, , , , , untracked, before]: Entry): [untracked: number, ReadonlyArray<Stint>] {
  const [writer, { sequenceNr }] = [writerOf(row), row];
  if (writer === "") return [Math.max(untracked, sequenceNr), before];
  const [, first = sequenceNr, last = sequenceNr] = before.find(([known]) => known === writer) ?? [];
  const stints: Stint[] = [[writer, Math.min(first, sequenceNr), Math.max(last, sequenceNr)]];
  for (const stint of before) if (stint[0] !== writer) stints.push(stint);
  return [stints.length > WRITERS_KEPT ? Math.max(untracked, stints.pop()![2]) : untracked, stints];
}
