import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CqlPage, CqlSession } from "../../../core/cql.ts";
import type { TailraceError } from "../../../core/errors.ts";
import { adaptivePager, type Pager } from "../../../core/cql_pager.ts";
import { compareTimeUuids, startOf, uuidText } from "../timeuuid.ts";
import { likelyBuckets, listBuckets, type Span } from "./bucket_search.ts";
import type { BucketSize } from "./buckets.ts";
import type { TagIndex, TagRow } from "./tag_index.ts";

/** For each table, the bucket and timeuuid of the last row read. */
export type Cursors = { readonly [table: string]: readonly [bucket: number, timestamp: string] | undefined };

/** Which rows to read. */
export interface Scan extends Span {
  readonly columns: "keys" | "events";
  /** Trust no bucket size. */
  readonly thorough?: boolean;
  /** Where to go on. The rows there are read again. */
  readonly cursors?: Cursors;
}

/** Reads a tag's rows in the order of their timestamps, in pages that are not empty. */
export type Scanner = (scan: Scan) => Stream.Stream<ReadonlyArray<TagRow>, TailraceError>;

type Pull = Effect.Effect<ReadonlyArray<TagRow> | undefined, TailraceError>;

const BUCKETS_AT_ONCE = 8;
const END_OF_TIME = Date.UTC(5000, 0);

/** `sizes` are those that tag_views is thought to use. */
export function scanner(
  session: CqlSession,
  indexes: ReadonlyArray<TagIndex>,
  tag: string,
  sizes: ReadonlyArray<BucketSize>,
): Scanner {
  const pagers = { keys: adaptivePager(session), events: adaptivePager(session) };
  const open = (index: TagIndex, scan: Scan): Effect.Effect<Pull, TailraceError> => {
    const span = { ...scan, first: Math.max(scan.first, scan.cursors?.[index.table.name]?.[0] ?? -Infinity) };
    const buckets = scan.thorough
      ? listBuckets(session, index, tag, span)
      : likelyBuckets(session, index, tag, span, index.counted ? sizes : ["Day"]);
    return Effect.map(buckets, (found) => pagesIn(pagers[scan.columns], index, found, scan));
  };
  return (scan) =>
    Stream.unwrap(Effect.map(Effect.forEach(indexes, (index) => open(index, scan)), (pulls) => {
      const pull = pulls.length === 1 ? pulls[0] : merged(pulls);
      return Stream.unfold(null, () => Effect.map(pull, (rows) => rows && [rows, null] as const));
    }));
}

/** The cursors after these rows. */
export function advanced(cursors: Cursors, rows: ReadonlyArray<TagRow>): Cursors {
  const lasts = new Map<TagIndex, TagRow>();
  for (const row of rows) lasts.set(row.index, row);
  const moved = [...lasts].map(([{ table }, row]) => [table.name, [row.bucket, uuidText(row.timestamp)]]);
  return { ...cursors, ...Object.fromEntries(moved) };
}

/** Small buckets are many, so the first pages of several are fetched together. */
function pagesIn(pager: Pager, index: TagIndex, found: ReadonlyArray<number>, scan: Scan): Pull {
  const [resumed = -Infinity, after] = scan.cursors?.[index.table.name] ?? [];
  const [first, last] = [Math.max(0, scan.first), Math.min(END_OF_TIME, scan.last + 1)].map((time) =>
    uuidText(startOf(time))
  );
  const fetch = (bucket: number, from?: string, share?: number): Effect.Effect<[number, CqlPage], TailraceError> =>
    pager(index.between(bucket, bucket === resumed ? after! : first, last, scan.columns), from, share).pipe(
      Effect.map((page) => [bucket, page]),
    );
  const buckets = found.filter((bucket) => bucket >= resumed);
  let next = 0;
  let ahead: [number, CqlPage][] = [];
  return Effect.gen(function* () {
    const rows: TagRow[] = [];
    while (rows.length === 0) {
      if (ahead.length === 0) {
        const group = buckets.slice(next, next += BUCKETS_AT_ONCE);
        if (group.length === 0) return undefined;
        const share = 1 / group.length;
        ahead = yield* Effect.forEach(group, (bucket) => fetch(bucket, undefined, share), { concurrency: "unbounded" });
      } else ahead[0] = yield* fetch(ahead[0][0], ahead[0][1].next);
      while (ahead.length > 0) {
        const [bucket, page] = ahead[0];
        for (const cells of page.rows) rows.push(index.rowOf(cells, bucket));
        if (page.next !== undefined) break;
        ahead.shift();
      }
    }
    return rows;
  });
}

/** One tag can be in several tables. Each round ends where the first of their pages does. */
function merged(pulls: ReadonlyArray<Pull>): Pull {
  let inputs = pulls.map((pull) => ({ pull, rows: [] as ReadonlyArray<TagRow>, at: 0 }));
  return Effect.gen(function* () {
    for (const input of inputs) {
      if (input.at === input.rows.length) Object.assign(input, { rows: (yield* input.pull) ?? [], at: 0 });
    }
    inputs = inputs.filter(({ rows }) => rows.length > 0);
    if (inputs.length === 0) return undefined;
    const rows: TagRow[] = [];
    while (true) {
      const earliest = inputs.reduce((a, b) =>
        compareTimeUuids(a.rows[a.at].timestamp, b.rows[b.at].timestamp) <= 0 ? a : b
      );
      rows.push(earliest.rows[earliest.at++]);
      if (earliest.at === earliest.rows.length) return rows;
    }
  });
}
