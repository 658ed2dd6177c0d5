// Turns rows, in whatever order and however often they were read, into each id's events, once and in order.
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import { TailraceError } from "../../../core/errors.ts";
import type { Lookup } from "./journal_lookup.ts";
import type { Gap, Ledger } from "./ledger.ts";
import type { TagRead } from "./options.ts";
import type { Scanner } from "./scan.ts";
import type { TagRow } from "./tag_index.ts";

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

export function delivery(read: TagRead, ledger: Ledger, scan: Scanner, lookup: Lookup): Delivery {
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

  /** The rows around the held ones that fall into their gaps. */
  const search = Effect.fnUntraced(function* (gaps: ReadonlyArray<Gap>, reach: number) {
    const byId = new Map(gaps.map((gap) => [gap.id, gap]));
    const times = gaps.map(({ held }) => held[0].time);
    const first = Math.max(0, Math.min(...times) - reach), last = Math.max(...times) + reach;
    const found: TagRow[] = [];
    yield* Stream.runForEach(scan({ first, last, columns: "keys" }), (rows) =>
      Effect.sync(() => {
        for (const row of rows) {
          const gap = byId.get(row.id);
          if (gap === undefined || !(row.counter! >= gap.expected && row.counter! < gap.held.at(-1)!.counter!)) {
            continue;
          }
          if (!isFirstSight(row.id) || start!.includes(row.timestamp)) found.push(row);
        }
      }));
    return found;
  });

  function deadlineOf({ id, held }: Gap, noticedAt: number): number {
    const storedAt = Math.min(noticedAt, held[0].storedAt);
    if (isFirstSight(id)) return storedAt + Math.min(FIRST_SIGHT_MS, read.gapTimeoutMs);
    return (read.follow && read.gaps === "fail" ? noticedAt : storedAt) + read.gapTimeoutMs;
  }

  /** Searches once, ever more widely. Gives what is still open, and which of that has had its time. */
  const fill = Effect.fnUntraced(function* (gaps: ReadonlyArray<Gap>, noticedAt: number, ready: TagRow[]) {
    const began = Date.now();
    const isOverdue = (gap: Gap): boolean => deadlineOf(gap, noticedAt) <= began;
    for (const reach of REACHES_MS) {
      const inFull = gaps.some((gap) =>
        isOverdue(gap) && (reach <= MINUTE || read.gaps === "fail" && !isFirstSight(gap.id))
      );
      if (!inFull && gaps.every(isOverdue)) break;
      const searching = search(gaps, reach);
      const found = yield* inFull ? Effect.asSome(searching) : Effect.timeoutOption(searching, BRIEF_SEARCH_MS);
      if (Option.isNone(found)) break;
      gaps = yield* sort([...heldIn(gaps), ...found.value], ready);
    }
    return { gaps, overdue: gaps.filter(isOverdue) };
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
          ({ gaps, overdue } = yield* fill(gaps, noticedAt, ready));
        }
        return [{ ready, done: gaps.length === 0 }, overdue.length > 0 ? -1 : count + 1] as const;
      });
      return Stream.concat(Stream.succeed<Step>({ ready, done: false }), Stream.unfold(0, round));
    }));
}

function heldIn(gaps: ReadonlyArray<Gap>): TagRow[] {
  return gaps.flatMap(({ held }) => held);
}
