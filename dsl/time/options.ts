import { TailraceError } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import type { StepOptions } from "../step.ts";

/** Gives the time of a value: epoch milliseconds or a Date. Anything else is an error about that value. */
export type TimeOf<A> = (value: A) => number | bigint | Date | undefined;

/** How event time moves on an endless input, and what happens to values that it has left behind. */
export interface WatermarkOptions<A, Needs = never> extends StepOptions {
  /** How far a value may lie before the newest of its split and still be on time. Default: 5,000. */
  readonly disorderMs?: number;
  /** After this long with nothing to give, a split no longer holds time back. `Infinity` for never. Default: 30,000. */
  readonly idleMs?: number;
  /** Takes the values that come too late. Without it, such a value is an error under the step's error policy. */
  readonly late?: Sink<A, Needs>;
}

/** The names of {@link WatermarkOptions}, without those of every step. */
export const WATERMARK_OPTIONS = ["disorderMs", "idleMs", "late"] as const;

/** The range of a Date. Within it, sums of times and durations stay exact. */
const FURTHEST_MS = 8.64e15;

/** A time as whole epoch milliseconds, or undefined if it is none. */
export function millisOf(time: unknown): number | undefined {
  const ms = typeof time === "bigint" || time instanceof Date ? Number(time) : time;
  return typeof ms === "number" && Math.abs(ms) <= FURTHEST_MS ? Math.floor(ms) : undefined;
}

/** The checked form of the user's time function `option`, which defaults to a journal event's `timestamp`. */
export function timeReader<A>(timeOf: TimeOf<A> | undefined, option = "time"): (value: A) => number {
  return (value) => {
    const time = timeOf ? timeOf(value) : (value as { timestamp?: unknown } | undefined)?.timestamp;
    const ms = millisOf(time);
    if (ms !== undefined) return ms;
    const shown = typeof time === "string" ? `the text ${JSON.stringify(time.slice(0, 40))}` : describe(time);
    throw new TailraceError({
      kind: "data",
      problem: timeOf === undefined && time === undefined
        ? "The value has no timestamp"
        : `The value's ${timeOf ? "time" : "timestamp"} is ${shown}, which is not a time`,
      hint: `Pass { ${option}: (value) => ... } that gives epoch milliseconds or a Date for every value`,
    });
  };
}

function describe(time: unknown): string {
  return typeof time === "object" && time !== null && !(time instanceof Date) ? "an object" : String(time);
}
