import * as Effect from "effect/Effect";
import { usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import { wholeNumber } from "../options.ts";
import { type Pipeline, withStep } from "../pipeline.ts";
import type { Step } from "../step.ts";

/** Options of {@link throttle}. */
export interface ThrottleOptions {
  /** The lasting rate. It may be a fraction. */
  readonly perSecond: number;
  /** How many values may pass at once after a pause. Default: 20 ms worth, as timers are coarse, and at least 1. */
  readonly burst?: number;
}

const ROUNDING = 1e-9;

/**
 * Cuts chunks to the throttle's `remaining`, or a value that may pass would wait with its chunk and leave in a bunch.
 * Having a `drain` keeps that small demand from the steps before it, where it would limit `concurrency`.
 */
const portion: Step = {
  name: "throttle.portion",
  shape: "one",
  payloads: "unused",
  single: true,
  portable: true,
  open: () => ({ apply: (value) => value, drain: () => [] }),
};

/** Slows the pipeline to a rate, by Effect's Clock. Nothing is dropped: the source waits. */
export function throttle(options: ThrottleOptions): <A, R>(self: Pipeline<A, R>) => Pipeline<A, R> {
  refuseUnknownOptions("throttle", options ?? {}, ["perSecond", "burst"]);
  const perSecond = options?.perSecond;
  if (!(Number.isFinite(perSecond) && perSecond > 0)) {
    throw usageError(`The perSecond of throttle cannot be ${String(perSecond)}`, "Pass { perSecond } above 0");
  }
  const burst = wholeNumber("The burst of throttle", options.burst ?? Math.ceil(perSecond / 50), 1);
  const step: Step = {
    name: "throttle",
    shape: "async",
    payloads: "unused",
    single: true,
    portable: true,
    open: (context) => {
      // A token bucket. It goes below zero by the value that is waiting.
      let tokens = burst;
      let filledAt = context.now();
      const refill = (): number => {
        const now = context.now();
        tokens = Math.min(burst, tokens + Math.max(0, now - filledAt) * perSecond / 1000);
        filledAt = now;
        return tokens + ROUNDING;
      };
      return {
        remaining: () => Math.max(1, Math.floor(refill())),
        apply: (value: unknown) => {
          const lacking = 1 - refill();
          tokens--;
          return lacking <= 0 ? value : Effect.as(Effect.sleep(Math.ceil(lacking * 1000 / perSecond)), value);
        },
      };
    },
  };
  return (self) => withStep(withStep(self, portion), step);
}
