import { synchronous } from "../eventually.ts";
import { type Initial, starter } from "../initial.ts";
import { named } from "../options.ts";
import { withStep } from "../pipeline.ts";
import type { StepOptions } from "../step.ts";
import { type Grouped, groupingOf } from "./grouping.ts";
import { snapshot } from "./snapshot.ts";

/**
 * A running `fold`: after each value it gives `{ key, value }` with a copy of that key's state or, without `keyBy`, a
 * copy of the one state.
 */
export function scan<A, S>(initial: Initial<S>, f: (state: S, value: A) => S, options?: StepOptions): Grouped<A, S> {
  const start = starter(initial);
  return (self) => {
    const { keyed, keyFor, placement, output } = groupingOf<A>(self, "scan");
    return withStep(self, {
      ...named("scan", options),
      ...placement,
      shape: "one",
      identity: keyed ? "keyed" : "whole",
      open: (context) => {
        const states = context.state<S>("values");
        return {
          apply: (value: A) => {
            const key = keyFor(value);
            const before = states.get(key);
            const state = synchronous(f(before !== undefined || states.has(key) ? before as S : start(), value));
            states.set(key, state);
            // `f` may change the state in place while earlier results still wait in a chunk.
            return output(key, snapshot(state));
          },
        };
      },
    });
  };
}
