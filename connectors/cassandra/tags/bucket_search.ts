// Finds the buckets of a tag that have rows, without asking for each empty one by itself.
import * as Effect from "effect/Effect";
import { allRows, type CqlSession } from "../../../core/cql.ts";
import type { TailraceError } from "../../../core/errors.ts";
import { allBucketSizes, bucketOf, type BucketSize, bucketSizes } from "./buckets.ts";
import type { TagIndex } from "./tag_index.ts";

/** Epoch milliseconds, both included. The end can be infinite. */
export interface Span {
  readonly first: number;
  readonly last: number;
}

/** Hosted services limit the keys in one query. */
const KEYS_PER_QUERY = 20;
const KEYS_PER_PAGE = 5_000;
const FEW_BUCKETS = 200;
/** How far past the present a large table is tried, for writers whose clocks are ahead. */
const BUCKETS_AHEAD = 100;

/**
 * Lists the table's keys, which needs neither a bucket size nor a first bucket. Once that has cost more than trying
 * every bucket of the span would, it tries those instead, at the shortest size that the keys so far call for.
 */
export const listBuckets: (session: CqlSession, index: TagIndex, tag: string, span: Span) => Effect.Effect<
  number[],
  TailraceError
> = Effect.fnUntraced(function* (session: CqlSession, index: TagIndex, tag: string, span: Span) {
  const found = new Set<number>();
  let step = bucketSizes.Day;
  for (let listed = 0, from: string | undefined;;) {
    const page = yield* session.execute(index.allKeys, { from, size: KEYS_PER_PAGE });
    for (const [name, cell] of page.rows) {
      const bucket = index.bucketOf(cell);
      const length = longestAt(bucket);
      step = Math.min(step, length);
      if (name === tag && bucket + length > span.first && bucket <= span.last) found.add(bucket);
    }
    if ((from = page.next) === undefined) break;
    const last = Math.min(span.last, Date.now() + BUCKETS_AHEAD * step);
    if ((listed += page.rows.length) < Math.max(KEYS_PER_PAGE, (last - span.first) / step)) continue;
    const sizes = allBucketSizes.filter((size) => bucketSizes[size] >= step);
    for (const bucket of yield* withRows(session, index, startsIn({ ...span, last }, sizes))) found.add(bucket);
    break;
  }
  return [...found].sort((a, b) => a - b);
});

/** Like {@link listBuckets}, but for a short span it trusts `sizes`, and it can include empty buckets. */
export function likelyBuckets(
  session: CqlSession,
  index: TagIndex,
  tag: string,
  span: Span,
  sizes: ReadonlyArray<BucketSize>,
): Effect.Effect<number[], TailraceError> {
  if (sizes.some((size) => (span.last - span.first) / bucketSizes[size] > FEW_BUCKETS)) {
    return listBuckets(session, index, tag, span);
  }
  const buckets = startsIn(span, sizes);
  return buckets.length <= 2 ? Effect.succeed(buckets) : withRows(session, index, buckets);
}

/** The longest that a bucket which starts there can be. */
function longestAt(bucket: number): number {
  return bucketSizes[allBucketSizes.findLast((size) => bucket % bucketSizes[size] === 0) ?? "Second"];
}

function startsIn({ first, last }: Span, sizes: ReadonlyArray<BucketSize>): number[] {
  const starts = new Set<number>();
  for (const size of sizes) {
    for (let start = bucketOf(first, size); start <= last; start += bucketSizes[size]) starts.add(start);
  }
  return [...starts].sort((a, b) => a - b);
}

function withRows(
  session: CqlSession,
  index: TagIndex,
  buckets: ReadonlyArray<number>,
): Effect.Effect<number[], TailraceError> {
  return Effect.forEach(inGroups(buckets), (group) => allRows(session, index.keysAmong(group)), { concurrency: 8 })
    .pipe(Effect.map((found) => found.flat().map(([, cell]) => index.bucketOf(cell)).sort((a, b) => a - b)));
}

/** Cuts keys into lists that fit one query. */
export function inGroups<A>(keys: ReadonlyArray<A>): A[][] {
  const groups: A[][] = [];
  for (let at = 0; at < keys.length; at += KEYS_PER_QUERY) groups.push(keys.slice(at, at + KEYS_PER_QUERY));
  return groups;
}
