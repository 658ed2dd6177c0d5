import { usageError } from "../../core/errors.ts";
import { synchronous } from "../eventually.ts";
import { named } from "../options.ts";
import { type Pipeline, withStep } from "../pipeline.ts";
import { DROP, type StepOptions } from "../step.ts";
import { Aggregator, resultOf } from "./aggregators.ts";
import { combiner, type PartialResult } from "./combiner.ts";
import type { Numeric, Total } from "./exact_sum.ts";
import { type Grouped, groupingOf } from "./grouping.ts";
import type { Rank } from "./ranking.ts";

/** Scripts run unchecked, so the types alone do not ensure that a step was given an aggregator. */
export function requireAggregator(name: string, aggregator: Aggregator<never, unknown, unknown>): void {
  if ([aggregator?.initial, aggregator?.add, aggregator?.merge].every((part) => typeof part === "function")) return;
  throw usageError(
    `${name} was not given an aggregator`,
    "Use one such as Pipeline.Aggregator.count(), or an object with the functions initial, add and merge",
  );
}

function aggregating<A, S, B>(
  operator: string,
  aggregator: Aggregator<A, S, B>,
  options: StepOptions | undefined,
  readsValues = true,
): Grouped<A, B> {
  const { name, onError } = named(operator, options);
  requireAggregator(name, aggregator);
  return (self) => {
    const { keyed, keyFor, output } = groupingOf<A>(self, name);
    const partials: Pipeline<PartialResult<S>> = withStep(self, {
      name: `${name}.combine`,
      onError,
      shape: "one",
      payloads: keyed || readsValues ? undefined : "own",
      regroups: true,
      open: () => combiner(keyFor, aggregator),
    });
    return withStep(partials, {
      name,
      // A partial result stands for many values, so it is never skipped.
      onError: "fail",
      shape: "one",
      ...keyed ? { key: (partial: PartialResult<S>) => partial.key } : { single: true },
      waitsForEnd: true,
      regroups: true,
      identity: `${keyed ? "keyed" : "whole"} ${aggregator.identity ?? "custom"}`,
      open: (context) => {
        const states = context.state<S>("values");
        return {
          apply: ({ key, state }: PartialResult<S>) => {
            const before = states.get(key);
            const known = before !== undefined || states.has(key);
            states.set(key, known ? synchronous(aggregator.merge(before as S, state)) : state);
            return DROP;
          },
          *end() {
            for (const [key, state] of states.entries()) yield output(key, synchronous(resultOf(aggregator, state)));
            if (keyed || states.has(0)) return;
            const ofNothing = synchronous(resultOf(aggregator, aggregator.initial()));
            if (ofNothing !== undefined) yield ofNothing;
          },
        };
      },
    });
  };
}

/**
 * Gives, when the input ends, one `{ key, value }` for each key or, without `keyBy`, one result for all values. Values
 * are combined before they travel to their key's task.
 */
export function aggregate<A, S, B = S>(aggregator: Aggregator<A, S, B>, options?: StepOptions): Grouped<A, B> {
  return aggregating("aggregate", aggregator, options);
}

/** Counts the values of each key or, without `keyBy` and without decoding them, all values. */
export function count<A>(options?: StepOptions): Grouped<A, number> {
  return aggregating("count", Aggregator.count<A>(), options, false);
}

/** The exact sum of `f`, for each key or over all values. The sum of no values is the number 0. */
export function sum<A, N extends Numeric>(
  f: (value: A) => N,
  options?: StepOptions,
): Grouped<A, Total<N>, Total<N> | 0> {
  return aggregating("sum", Aggregator.sum(f), options);
}

/** The least result of `f`, for each key or over all values. An empty input gives nothing. */
export function min<A, N extends Rank>(f: (value: A) => N, options?: StepOptions): Grouped<A, N> {
  return aggregating("min", Aggregator.min(f), options);
}

/** The greatest result of `f`, for each key or over all values. An empty input gives nothing. */
export function max<A, N extends Rank>(f: (value: A) => N, options?: StepOptions): Grouped<A, N> {
  return aggregating("max", Aggregator.max(f), options);
}

/** An array of the `k` values with the greatest `f`, greatest first, for each key or over all values. */
export function topK<A>(k: number, f: (value: A) => Rank, options?: StepOptions): Grouped<A, A[]> {
  return aggregating("topK", Aggregator.topK(k, f), options);
}
