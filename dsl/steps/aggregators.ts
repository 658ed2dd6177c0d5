import { synchronous } from "../eventually.ts";
import { wholeNumber } from "../options.ts";
import { addTo, mergeSums, type Numeric, type Sum, type Total, totalOf } from "./exact_sum.ts";
import { compareData, compareRanks, type Rank, ranked } from "./ranking.ts";

/**
 * Reduces values of type `A` to a result `B`, through a state `S` that is saved in checkpoints. The values may be split
 * into parts in any way: each part is added to a fresh `initial()`, and the parts are merged. `add` and `merge` may
 * change their first argument and return it. `merge` must leave its second alone, and share nothing with it that is
 * changed later.
 */
export interface Aggregator<A, S, B = S> {
  readonly initial: () => S;
  add(state: S, value: A): S;
  merge(a: S, b: S): S;
  /** Default: the state itself. It must not change the state. */
  result?(state: S): B;
  /** Says what the state means. A checkpoint saved with another identity is refused. */
  readonly identity?: string;
}

/** The result of an aggregator's state. */
export function resultOf<S, B>(aggregator: Aggregator<never, S, B>, state: S): B {
  return aggregator.result === undefined ? state as unknown as B : aggregator.result(state);
}

/** How many values there are. */
export function count<A>(): Aggregator<A, number> {
  return { identity: "count", initial: () => 0, add: (n) => n + 1, merge: (a, b) => a + b };
}

/** The exact sum of `f`, in the widest type that it gave. A number counts as the decimal that it prints as. */
export function sum<A, N extends Numeric>(f: (value: A) => N): Aggregator<A, Sum, Total<N>> {
  return {
    identity: "sum",
    initial: () => 0,
    add: (state, value) => addTo(state, synchronous(f(value))),
    merge: mergeSums,
    result: totalOf as (state: Sum) => Total<N>,
  };
}

/** The least result of `f`. */
export function min<A, N extends Rank>(f: (value: A) => N): Aggregator<A, N | undefined, N> {
  return extreme("min", -1, f);
}

/** The greatest result of `f`. */
export function max<A, N extends Rank>(f: (value: A) => N): Aggregator<A, N | undefined, N> {
  return extreme("max", 1, f);
}

function extreme<A, N extends Rank>(
  identity: string,
  sign: number,
  f: (value: A) => N,
): Aggregator<A, N | undefined, N> {
  const merge = (a: N | undefined, b: N | undefined): N | undefined =>
    a === undefined || (b !== undefined && sign * (compareRanks(b, a) || compareData(b, a)) > 0) ? b : a;
  return { identity, initial: () => undefined, add: (state, value) => merge(state, ranked(f(value))), merge };
}

type Leaders<A> = Array<readonly [rank: Rank, value: A]>;

/** The `k` values with the greatest `f`, greatest first. Ties are settled by the values' contents, not their order. */
export function topK<A>(k: number, f: (value: A) => Rank): Aggregator<A, Leaders<A>, A[]> {
  wholeNumber("The k of topK", k, 1);
  const insert = (leaders: Leaders<A>, entry: Leaders<A>[number]): Leaders<A> => {
    const beats = (at: number): boolean =>
      (compareRanks(leaders[at][0], entry[0]) || compareData(entry[1], leaders[at][1])) < 0;
    if (leaders.length === k && !beats(k - 1)) return leaders;
    let low = 0;
    for (let high = leaders.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (beats(middle)) high = middle;
      else low = middle + 1;
    }
    leaders.splice(low, 0, entry);
    if (leaders.length > k) leaders.pop();
    return leaders;
  };
  return {
    identity: `top ${k}`,
    initial: () => [],
    add: (leaders, value) => insert(leaders, [ranked(f(value)), value]),
    merge: (a, b) => b.reduce(insert, a),
    result: (leaders) => leaders.map(([, value]) => value),
  };
}

/** All the values. The array is one piece of state, so it suits small groups. */
export function toArray<A>(): Aggregator<A, A[]> {
  const add = (values: A[], value: A): A[] => (values.push(value), values);
  return { identity: "array", initial: () => [], add, merge: (a, b) => b.reduce(add, a), result: (all) => all.slice() };
}

/** The built-in aggregators, for `aggregate` and for windows. */
export const Aggregator: {
  readonly count: typeof count;
  readonly sum: typeof sum;
  readonly min: typeof min;
  readonly max: typeof max;
  readonly topK: typeof topK;
  readonly toArray: typeof toArray;
} = { count, sum, min, max, topK, toArray };
