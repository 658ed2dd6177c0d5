// Turns rows, in whatever order and however often they were read, into each id's events, once and in order.
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { TailraceError } from "../../../core/errors.ts";
import type { Lookup } from "./journal_lookup.ts";
import type { Gap, Ledger } from "./ledger.ts";
import type { TagRead } from "./options.ts";
import { advanced, type Scanner } from "./scan.ts";
import type { TagRow } from "./tag_index.ts";
import type { Waits } from "./waits.ts";

/** Rows that the ledger has just recorded. `done` says that none of those handed in is still held back. */
export type Step = { readonly ready: ReadonlyArray<TagRow>; readonly done: boolean };

/** With `fresh`, the rows have only just become visible, whatever their age. */
export type Delivery = (rows: ReadonlyArray<TagRow>, fresh: boolean) => Stream.Stream<Step, TailraceError>;

const MINUTE = 60_000;
/** How far around a held row the missing ones are looked for, one after the other. Clocks differ, so both ways. */
const REACHES_MS = [2_000, MINUTE, 60 * MINUTE, 24 * 60 * MINUTE, Infinity];
/** While a gap may still fill, a long search would keep us from looking again where the row is likely to show. */
const BRIEF_SEARCH_MS = 1_000;
const RETRY_MS = 200;
/** How long an id's first row after `from` waits for earlier ones, if the journal cannot say whether there are any. */
const FIRST_SIGHT_MS = 5_000;
/** The rows before one that was stored so long ago are taken to be visible. */
const SETTLED_MS = MINUTE;

export function delivery(read: TagRead, ledger: Ledger, waits: Waits, scan: Scanner, lookup: Lookup): Delivery {
  const { tag, start } = read;
  const isFirstSight = (id: string): boolean => start !== undefined && !ledger.knows(id);
  let warned = false;

  const report = (row: TagRow, problem: string, remedy: string): Effect.Effect<void, TailraceError> => {
    if (read.gaps === "skip") return Effect.logWarning(problem);
    const hint = `${remedy}. To go on without, set the option gaps to "skip"`;
    const place = { persistenceId: row.id, sequenceNr: row.sequenceNr };
    return Effect.fail(new TailraceError({ kind: "data", problem, place, hint }));
  };

  /** Adds the rows that can be delivered to `ready`, and gives the others. */
  const sort = Effect.fnUntraced(function* (rows: ReadonlyArray<TagRow>, ready: TagRow[]) {
    const sorted = ledger.sort(rows);
    for (const row of sorted.ready) ready.push(row);
    for (const row of sorted.tooLate) {
      const problem = `The event ${row.sequenceNr} of ${JSON.stringify(row.id)} showed under the tag ` +
        `${JSON.stringify(tag)} after later ones had been delivered`;
      yield* report(row, problem, "Read again without the checkpoint, or without the option from");
      ledger.lowerFloor(row);
    }
    const [back] = sorted.steppedBack;
    if (back !== undefined && !warned) {
      warned = true;
      yield* Effect.logWarning(
        `The sequence numbers of ${JSON.stringify(back.id)} step back to ${back.sequenceNr} under the tag ` +
          `${JSON.stringify(tag)}, as when two writers use one id. All such events are delivered`,
      );
    }
    return sorted.gaps;
  });

  /** Where no counter says what precedes a row, asks the journal, and adds what the rows lack. */
  const withPredecessors = Effect.fnUntraced(function* (rows: ReadonlyArray<TagRow>, fresh: boolean) {
    const isRecent = (row: TagRow): boolean => fresh || row.storedAt > Date.now() - SETTLED_MS;
    const firsts = new Map<string, TagRow>();
    const uncounted = new Map<string, TagRow>();
    for (const row of rows) {
      if (row.counter === undefined) {
        if (row.sequenceNr > (uncounted.get(row.id)?.sequenceNr ?? 0) && isRecent(row)) uncounted.set(row.id, row);
      } else if (isFirstSight(row.id) && row.counter < (firsts.get(row.id)?.counter ?? Infinity)) {
        firsts.set(row.id, row);
      }
    }
    const added = yield* Effect.forEach(
      [...firsts.values(), ...uncounted.values()],
      Effect.fnUntraced(function* (row) {
        const asks = row.counter !== 1 && isRecent(row);
        const found = asks ? yield* lookup.before(row, ledger.highestSequenceNr(row.id)) : { rows: [], certain: true };
        if (row.counter === undefined) return found.rows;
        if (!found.certain) return [];
        ledger.beginAt(found.rows[0] ?? row);
        return found.rows;
      }),
      { concurrency: 16 },
    ).pipe(Effect.map((lists) => lists.flat()));
    if (added.length === 0) return rows;
    const ids = new Set(added.map(({ id }) => id));
    const mended = [...rows.filter(({ id }) => ids.has(id)), ...added].sort((a, b) => a.sequenceNr - b.sequenceNr);
    return [...rows.filter(({ id }) => !ids.has(id)), ...mended];
  });

  /** Gives a function that picks the rows which fall into the gaps. */
  function fillersOf(gaps: ReadonlyArray<Gap>): (rows: ReadonlyArray<TagRow>) => TagRow[] {
    const byId = new Map(gaps.map((gap) => [gap.id, gap]));
    return (rows) =>
      rows.filter((row) => {
        const gap = byId.get(row.id);
        return gap !== undefined && row.counter! >= gap.expected && row.counter! < gap.held.at(-1)!.counter! &&
          (!isFirstSight(row.id) || start!.includes(row.timestamp));
      });
  }

  /** The rows around the held ones that fall into their gaps. */
  function search(gaps: ReadonlyArray<Gap>, reach: number): Effect.Effect<TagRow[], TailraceError> {
    const times = gaps.map(({ held }) => held[0].time);
    const first = Math.max(0, Math.min(...times) - reach), last = Math.max(...times) + reach;
    const pages = Stream.map(scan({ first, last, columns: "keys" }), fillersOf(gaps));
    return Effect.map(Stream.runCollect(Stream.filter(pages, (rows) => rows.length > 0)), (found) => found.flat());
  }

  /** Goes on with the last search, of the whole tag, for a moment. */
  const searchOn = Effect.fnUntraced(function* (gaps: ReadonlyArray<Gap>) {
    const fillers = fillersOf(gaps);
    const found: TagRow[] = [];
    let cursors = waits.cursorsOf(gaps) ?? {};
    let pauseAt: number | undefined;
    let ended = true;
    yield* Stream.runForEachWhile(
      scan({ first: 0, last: Infinity, columns: "keys", cursors }),
      (rows) =>
        Effect.sync(() => {
          for (const row of fillers(rows)) found.push(row);
          cursors = advanced(cursors, rows);
          return ended = Date.now() < (pauseAt ??= Date.now() + BRIEF_SEARCH_MS);
        }),
    );
    if (!ended) waits.searchedTo(gaps, cursors);
    return { found, ended };
  });

  function deadlineOf(gap: Gap, since: number): number {
    const noticedAt = waits.noticedAt(gap, since);
    const storedAt = Math.min(noticedAt, gap.held[0].storedAt);
    if (isFirstSight(gap.id)) return storedAt + Math.min(FIRST_SIGHT_MS, read.gapTimeoutMs);
    return (read.follow && read.gaps === "fail" ? noticedAt : storedAt) + read.gapTimeoutMs;
  }

  /** Searches once, ever more widely. Gives what is still open, and which of that has had its time. */
  const fill = Effect.fnUntraced(function* (gaps: ReadonlyArray<Gap>, since: number, ready: TagRow[], again: boolean) {
    const began = Date.now();
    const isOverdue = (gap: Gap): boolean => deadlineOf(gap, since) <= began;
    const mayPass = (gap: Gap): boolean => isOverdue(gap) && (read.gaps === "skip" || isFirstSight(gap.id));
    const fatal = (): Gap[] => gaps.filter((gap) => isOverdue(gap) && !mayPass(gap));
    const inLastSearch = again && !gaps.some(mayPass) && waits.cursorsOf(fatal()) !== undefined;
    for (const reach of inLastSearch ? [] : REACHES_MS) {
      const inFull = reach <= MINUTE && gaps.some(mayPass);
      if (gaps.length === 0 || (reach > MINUTE && gaps.every(isOverdue))) break;
      const searching = search(gaps, reach);
      const found = yield* inFull ? Effect.asSome(searching) : Effect.timeoutOption(searching, BRIEF_SEARCH_MS);
      if (Option.isNone(found)) break;
      gaps = yield* sort([...heldIn(gaps), ...found.value], ready);
    }
    const sought = fatal();
    if (sought.length === 0) return { gaps, overdue: gaps.filter(mayPass) };
    const { found, ended } = yield* searchOn(sought);
    gaps = yield* sort([...heldIn(gaps), ...found], ready);
    // A gap that has shrunk gets a search of its own.
    const unchanged = new Map(sought.map(({ id, expected }) => [id, expected]));
    return { gaps, overdue: gaps.filter((gap) => mayPass(gap) || (ended && unchanged.get(gap.id) === gap.expected)) };
  });

  const giveUp = Effect.fnUntraced(function* ({ id, expected, held: [row] }: Gap) {
    if (isFirstSight(id)) return ledger.beginAt(row);
    const last = row.counter! - 1;
    yield* report(
      row,
      `The tag ${JSON.stringify(tag)} lacks events of ${JSON.stringify(id)}: tag_pid_sequence_nr ` +
        `${expected === last ? last : `${expected} to ${last}`}, before sequence number ${row.sequenceNr}`,
      "Rebuild that id's tags with the plugin's reconciliation tool, raise gapTimeoutMs if its writer is slow, " +
        "or set from to a later time if old rows have expired",
    );
    ledger.skipTo(row);
  });

  return (rows, fresh) =>
    Stream.unwrap(Effect.gen(function* () {
      const ready: TagRow[] = [];
      let gaps: ReadonlyArray<Gap> = yield* sort(yield* withPredecessors(rows, fresh), ready);
      if (gaps.length === 0) return Stream.succeed({ ready, done: true });
      const noticedAt = Date.now();
      for (const gap of gaps) waits.noticedAt(gap, noticedAt);
      let overdue: ReadonlyArray<Gap> = [];
      const round = Effect.fnUntraced(function* (count: number) {
        if (gaps.length === 0) return undefined;
        const ready: TagRow[] = [];
        // A gap is given up in the round after its last search, so that what that search found is delivered.
        if (overdue.length > 0) {
          for (const gap of overdue) yield* giveUp(gap);
          [gaps, overdue] = [yield* sort(heldIn(gaps), ready), []];
        } else {
          if (count > 0) yield* Effect.sleep(RETRY_MS);
          ({ gaps, overdue } = yield* fill(gaps, noticedAt, ready, count > 0));
        }
        return [{ ready, done: gaps.length === 0 }, overdue.length > 0 ? -1 : count + 1] as const;
      });
      return Stream.concat(Stream.succeed<Step>({ ready, done: false }), Stream.unfold(0, round));
    }));
}

function heldIn(gaps: ReadonlyArray<Gap>): TagRow[] {
  return gaps.flatMap(({ held }) => held);
}
