// Where a live read gets its rows: from the newest ones, and from going over older ones again for any that came late.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import type { Scanner } from "./scan.ts";
import type { TagRow } from "./tag_index.ts";

/** Rows that are new to the read. With `readTo`, the next look at the newest rows can begin at that time. */
export type Found = { readonly rows: ReadonlyArray<TagRow>; readonly readTo?: number };

const POLL_MS = 250;
/** The plugins collect tag rows for a moment before they write them. */
const USUAL_LAG_MS = 2_000;
/** Room for a writer whose clock is ahead. */
const AHEAD_MS = 2_000;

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
  readTo: number,
): Stream.Stream<Found, TailraceError> {
  const newest = Stream.suspend(() => {
    const now = Date.now();
    return scan({ first: Math.max(first, readTo), last: now + AHEAD_MS, columns: "events" }).pipe(
      Stream.map((rows): Found => {
        readTo = Math.max(readTo, Math.min(now, rows.at(-1)!.time));
        return { rows: rows.filter(isNew), readTo };
      }),
      Stream.onEnd(Effect.suspend(() => {
        readTo = Math.max(readTo, now - USUAL_LAG_MS);
        return Effect.sleep(POLL_MS);
      })),
    );
  });
  const sweeps = SWEEPS.map(({ reachMs, everyMs, rest }) => {
    let sweptTo = readTo;
    let since = 0;
    const pause = (least: number): Effect.Effect<void> =>
      Effect.suspend(() => Effect.sleep(Math.max(least, (performance.now() - since) * rest)));
    const restart = Effect.sync(() => since = performance.now());
    return Stream.suspend(() => {
      const span = { first: Math.max(first, sweptTo - reachMs), last: sweptTo = readTo };
      since = performance.now();
      return scan({ ...span, columns: "keys", thorough: reachMs === Infinity }).pipe(
        Stream.flatMap((rows) => {
          // Time spent waiting for a slow pipeline is no load.
          const busyMs = performance.now() - since;
          const resting = Effect.andThen(Effect.sleep(busyMs * rest), restart);
          return Stream.onEnd(Stream.succeed<Found>({ rows: rows.filter(isNew) }), resting);
        }),
        Stream.onEnd(pause(everyMs)),
      );
    });
  });
  const sources = [newest, ...sweeps].map((round) => Stream.filter(Stream.forever(round), (it) => it.rows.length > 0));
  return Stream.mergeAll(sources, { concurrency: "unbounded", bufferSize: 1 });
}
