import { synchronous } from "../eventually.ts";
import { type Aggregator, resultOf } from "../steps/aggregators.ts";

/** The result of a window for one key. It covers the times from `start` up to, but not including, `end`. */
export interface Windowed<K, V> {
  readonly key: K;
  readonly start: number;
  readonly end: number;
  readonly value: V;
  /** Only with `allowedLatenessMs`. If true, this replaces the key's earlier results that lie within its bounds. */
  readonly update?: boolean;
}

/** What all kinds of window are made from. */
export interface WindowSettings<A, S> {
  readonly aggregator: Aggregator<A, S, unknown>;
  readonly latenessMs: number;
}

/** The result for `state`, which must not be changed afterwards. */
export function windowed<S>(
  { aggregator, latenessMs }: WindowSettings<never, S>,
  { key, start, end }: Omit<Windowed<unknown, never>, "value">,
  state: S,
  update: boolean,
): Windowed<unknown, unknown> {
  const value = synchronous(resultOf(aggregator, state));
  // Every row has the same fields, as a table needs.
  return latenessMs > 0 ? { key, start, end, value, update } : { key, start, end, value };
}
