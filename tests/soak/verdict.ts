// Judges a pipeline's output, and what its last process used.
import { isDeepStrictEqual } from "node:util";
import type { Movement } from "./events.ts";
import type { Sample } from "./runner.ts";

export interface Finding {
  readonly ok: boolean;
  readonly text: string;
}

const WARM_UP_SHARE = 0.25;
const FEWEST_SAMPLES_IN_A_THIRD = 3;
/** How far a median may rise from the first third to the last. */
const ALLOWED_RISE: Record<keyof Sample, (first: number) => number> = {
  megabytes: (first) => Math.round(first * 0.2),
  descriptors: () => 4,
  threads: () => 4,
};

/** Adds to each event the sum of its id's amounts so far. */
export function withTotals(events: Movement[]): Array<Movement & { total: number }> {
  const totals = new Map<string, number>();
  return events.map((event) => {
    const total = (totals.get(event.id) ?? 0) + event.amount;
    totals.set(event.id, total);
    return { ...event, total };
  });
}

/** Each id must have just the expected events, in their order, with every field equal. */
export function judgeEvents(expected: Movement[], found: Movement[]): Finding {
  const [wanted, got] = [expected, found].map((events) => Map.groupBy(events, ({ id }) => id));
  const ids = new Set([...wanted.keys(), ...got.keys()]);
  const misses = [...ids].flatMap((id) => firstDifference(wanted.get(id) ?? [], got.get(id) ?? []) ?? []);
  const counts = `${expected.length} events written, ${found.length} found`;
  if (misses.length === 0) return { ok: expected.length > 0, text: `${counts}, each once, in order and exact` };
  return {
    ok: false,
    text: [`${counts}; ${misses.length} of ${ids.size} ids differ`, ...misses.slice(0, 3)].join("\n    "),
  };
}

function firstDifference(expected: Movement[], found: Movement[]): string | undefined {
  const show = (event?: Movement): string => JSON.stringify(event) ?? "nothing";
  for (let at = 0; at < Math.max(expected.length, found.length); at++) {
    if (!isDeepStrictEqual(expected[at], found[at])) return `expected ${show(expected[at])}, found ${show(found[at])}`;
  }
}

/** Compares the first and the last third of the samples after the warm-up. */
export function judgeUse(samples: Sample[]): Finding[] {
  const warm = samples.slice(Math.floor(samples.length * WARM_UP_SHARE));
  const third = Math.floor(warm.length / 3);
  if (third < FEWEST_SAMPLES_IN_A_THIRD) return [{ ok: false, text: `${samples.length} samples are too few to judge` }];
  return (Object.keys(ALLOWED_RISE) as Array<keyof Sample>).map((measure) => {
    const values = warm.map((sample) => sample[measure]);
    const [first, last] = [values.slice(0, third), values.slice(-third)].map(median);
    const bound = first + ALLOWED_RISE[measure](first);
    const text = `${measure}: median ${first} in the first third, ${last} in the last (bound ${bound})`;
    return { ok: last <= bound, text: `${text}, peak ${Math.max(...values)}` };
  });
}

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
