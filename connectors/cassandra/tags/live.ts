// Where a live read gets its rows: from the newest ones, and from going over older ones again for any that came late.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import { advanced, type Cursors, type Scanner } from "./scan.ts";
import type { TagRow } from "./tag_index.ts";

/** Rows that are new to the read. With `readTo`, the next look at the newest rows can begin at that time. */
export type Found = { readonly rows: ReadonlyArray<TagRow>; readonly readTo?: number; readonly sweeps?: Sweeps };

/** How far each long sweep has come, so that a later read can finish it. */
export type Sweeps = { readonly [index: string]: Sweep | null };

type Sweep = { readonly first: number; readonly last: number; readonly cursors: Cursors };

const POLL_MS = 250;
/** The plugins collect tag rows for a moment before they write them. */
const USUAL_LAG_MS = 2_000;
/** Room for a writer whose clock is ahead. */
const AHEAD_MS = 2_000;
/** A shorter sweep leaves the position alone, so that an idle read saves little. */
const LONG_SWEEP_MS = 1_000;

/** A sweep reads keys only. After each page it rests for `rest` times as long as that took, which bounds its load. */
const SWEEPS = [
  { reachMs: 20_000, everyMs: 1_000, rest: 5 },
  { reachMs: 2 * 3_600_000, everyMs: 4_000, rest: 30 },
  { reachMs: Infinity, everyMs: 10_000, rest: 100 },
];

/** Endless. All rows from `first` up to `readTo` have been read once. */
export function liveRows(
  scan: Scanner,
  isNew: (row: TagRow) => boolean,
  first: number,
  saved: { readonly readTo: number; readonly sweeps?: Sweeps },
): Stream.Stream<Found, TailraceError> {
  let { readTo } = saved;
  const newest = Stream.suspend(() => {
    const now = Date.now();
    return scan({ first: Math.max(first, readTo), last: now + AHEAD_MS, columns: "events" }).pipe(
      Stream.map((rows): Found => {
        const before = readTo;
        readTo = Math.max(readTo, Math.min(now, rows.at(-1)!.time));
        const found = rows.filter(isNew);
        return { rows: found, readTo: found.length > 0 || readTo > before ? readTo : undefined };
      }),
      Stream.onEnd(Effect.suspend(() => {
        readTo = Math.max(readTo, now - USUAL_LAG_MS);
        return Effect.sleep(POLL_MS);
      })),
    );
  });
  const sweeps = SWEEPS.map(({ reachMs, everyMs, rest }, index) => {
    let sweptTo = readTo;
    let resumed = saved.sweeps?.[index];
    let since = 0;
    const pause = (least: number): Effect.Effect<void> =>
      Effect.suspend(() => Effect.sleep(Math.max(least, (performance.now() - since) * rest)));
    const restart = Effect.sync(() => since = performance.now());
    return Stream.suspend(() => {
      let sweep: Sweep = resumed ?? { first: Math.max(first, sweptTo - reachMs), last: readTo, cursors: {} };
      let isLong = Boolean(resumed);
      [sweptTo, resumed] = [sweep.last, undefined];
      const began = since = performance.now();
      return scan({ ...sweep, columns: "keys", thorough: reachMs === Infinity }).pipe(
        Stream.flatMap((rows) => {
          // Time spent waiting for a slow pipeline is no load.
          const restMs = (performance.now() - since) * rest;
          sweep = { ...sweep, cursors: advanced(sweep.cursors, rows) };
          isLong ||= performance.now() + restMs - began > LONG_SWEEP_MS;
          const found: Found = { rows: rows.filter(isNew), sweeps: isLong ? { [index]: sweep } : undefined };
          return Stream.onEnd(Stream.succeed(found), Effect.andThen(Effect.sleep(restMs), restart));
        }),
        Stream.concat(Stream.sync((): Found => ({ rows: [], sweeps: isLong ? { [index]: null } : undefined }))),
        Stream.onEnd(pause(everyMs)),
      );
    });
  });
  const isNews = (found: Found): boolean => found.rows.length > 0 || (found.readTo ?? found.sweeps) !== undefined;
  const sources = [newest, ...sweeps].map((round) => Stream.filter(Stream.forever(round), isNews));
  return Stream.mergeAll(sources, { concurrency: "unbounded", bufferSize: 1 });
}
