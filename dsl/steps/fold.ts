import { synchronous } from "../eventually.ts";
import { type Initial, starter } from "../initial.ts";
import { named } from "../options.ts";
import { type Keyed, keyOf, type Pipeline, withStep } from "../pipeline.ts";
import { DROP, type StepOptions } from "../step.ts";

/** The result of a keyed step for one key. */
export interface KeyValue<K, V> {
  readonly key: K;
  readonly value: V;
}

/**
 * Folds the values of each key, in their order, and gives one `{ key, value }` for each key when the input ends.
 * Each key starts from its own copy of `initial`.
 *
 * @example
 * ```ts
 * Pipeline.from(["weir", "mill", "sluice"]).pipe(
 *   Pipeline.keyBy((word) => word.length),
 *   Pipeline.fold("", (all, word) => all + word),
 * );
 * ```
 */
export function fold<A, S>(
  initial: Initial<S>,
  f: (state: S, value: A) => S,
  options?: StepOptions,
): <K, R>(self: Keyed<K, A, R>) => Pipeline<KeyValue<K, S>, R> {
  const start = starter(initial);
  return (self) => {
    const keyFor = keyOf(self, "fold");
    return withStep(self, {
      ...named("fold", options),
      shape: "one",
      key: keyFor,
      waitsForEnd: true,
      open: (context) => {
        const states = context.state<S>("values");
        return {
          apply: (value: A) => {
            const key = keyFor(value);
            const state = states.get(key);
            states.set(key, synchronous(f(state !== undefined || states.has(key) ? state as S : start(), value)));
            return DROP;
          },
          *end() {
            for (const [key, value] of states.entries()) yield { key, value };
          },
        };
      },
    });
  };
}
