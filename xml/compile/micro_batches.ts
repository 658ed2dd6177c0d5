import type { Step } from "../../dsl/step.ts";
import type { Item } from "../classes.ts";
import { groupOf } from "./items.ts";

const MOST_HELD = 100_000;

/** Holds items for one batch interval, then gives them group by group, as streams-spark does. */
export function microBatches(name: string, groupBy: string, intervalMs: number): Step {
  return {
    name,
    shape: "many",
    copies: 1,
    open: ({ now }) => {
      let held: Item[] = [];
      let dueAt = Infinity;
      const release = (): Item[] => {
        const groups = Map.groupBy(held, (item) => groupOf(item, groupBy));
        held = [];
        dueAt = Infinity;
        return [...groups.values()].flat();
      };
      return {
        apply(item: Item) {
          if (held.length === 0) dueAt = now() + intervalMs;
          return held.push(item) < MOST_HELD ? [] : release();
        },
        dueAt: () => dueAt,
        wake: release,
        end: release,
        drain: (final) => final ? release() : [],
      };
    },
  };
}
