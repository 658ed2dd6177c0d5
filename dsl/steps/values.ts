import * as Effect from "effect/Effect";
import { type Eventually, isThenable, type NeedsOf, type ResultOf, synchronous } from "../eventually.ts";
import { named, wholeNumber } from "../options.ts";
import { type Pipeline, type Transform, withStep } from "../pipeline.ts";
import { DROP, type StepOptions } from "../step.ts";

/** Turns each value into another. */
export function map<A, B>(f: (value: A) => B, options?: StepOptions): Transform<A, B> {
  const apply = (value: A): B => synchronous(f(value));
  return (self) => withStep(self, { ...named("map", options), shape: "one", open: () => ({ apply }) });
}

/** Keeps the values that pass a test. A type guard narrows the type. */
export function filter<A, B extends A>(test: (value: A) => value is B, options?: StepOptions): Transform<A, B>;
export function filter<A>(test: (value: A) => boolean, options?: StepOptions): Transform<A, A>;
export function filter<A>(test: (value: A) => boolean, options?: StepOptions): Transform<A, A> {
  const apply = (value: A): A | typeof DROP => synchronous(test(value)) ? value : DROP;
  return (self) => withStep(self, { ...named("filter", options), shape: "one", open: () => ({ apply }) });
}

/** Turns each value into any number of values. The iterable is read only as fast as the next step takes it. */
export function flatMap<A, B>(f: (value: A) => Iterable<B>, options?: StepOptions): Transform<A, B> {
  const apply = (value: A): Iterable<B> => synchronous(f(value));
  return (self) => withStep(self, { ...named("flatMap", options), shape: "many", open: () => ({ apply }) });
}

/** Calls a function with each value, waits if it returns a promise or an Effect, and passes the value on. */
export function tap<A, T>(f: (value: A) => T, options?: StepOptions): Transform<A, A, NeedsOf<T>> {
  const apply = (value: A): Eventually<A, unknown> => {
    const result = f(value);
    if (Effect.isEffect(result)) return Effect.as(result, value);
    return isThenable(result) ? result.then(() => value) : value;
  };
  return (self) => withStep(self, { ...named("tap", options), shape: "async", open: () => ({ apply }) });
}

/** Options of {@link mapAsync}. */
export interface MapAsyncOptions extends StepOptions {
  /** How many calls may be under way at once. Default: 1. */
  readonly concurrency?: number;
}

/** Like `map`, for a function that returns a promise or an Effect. Results keep the order of their values. */
export function mapAsync<A, T>(f: (value: A) => T, options?: MapAsyncOptions): Transform<A, ResultOf<T>, NeedsOf<T>> {
  const step = named("mapAsync", options, ["concurrency"]);
  const concurrency = wholeNumber("concurrency", options?.concurrency ?? 1, 1);
  return (self) => withStep(self, { ...step, shape: "async", concurrency, open: () => ({ apply: f }) });
}

/** Passes on the first `count` values, then stops the source. */
export function take(count: number): <A, R>(self: Pipeline<A, R>) => Pipeline<A, R> {
  wholeNumber("The count of take", count, 0);
  return (self) =>
    withStep(self, {
      name: "take",
      shape: "one",
      payloads: "unused",
      single: true,
      portable: true,
      limits: true,
      identity: count,
      open: (context) => {
        const taken = context.counter("taken");
        return {
          remaining: () => count - taken.count,
          apply: (value) => {
            taken.count++;
            return value;
          },
        };
      },
    });
}
