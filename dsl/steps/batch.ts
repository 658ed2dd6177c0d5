import { usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import { wholeNumber } from "../options.ts";
import { type Pipeline, withStep } from "../pipeline.ts";
import type { Operator, StepContext } from "../step.ts";

/** When a batch is complete: at whichever limit comes first. Give at least one. */
export interface BatchOptions {
  /** The most values in a batch. Default: 10,000. */
  readonly size?: number;
  /** The longest that a batch's first value waits. Default: until the batch is full or the input ends. */
  readonly everyMs?: number;
}

const NONE: ReadonlyArray<never> = [];

/** Gathers values into arrays, by size or time. No batch is empty, and a checkpoint does not cut one short. */
export function batch(options: BatchOptions): <A, R>(self: Pipeline<A, R>) => Pipeline<A[], R> {
  refuseUnknownOptions("batch", options ?? {}, ["size", "everyMs"]);
  if (options?.size === undefined && options?.everyMs === undefined) {
    throw usageError("A batch needs a limit", "Pass { size }, { everyMs } or both");
  }
  const size = wholeNumber("The size of a batch", options.size ?? 10_000, 1);
  const waitMs = options.everyMs === undefined ? Infinity : wholeNumber("everyMs", options.everyMs, 1);
  return (self) =>
    withStep(self, {
      name: "batch",
      shape: "many",
      single: true,
      portable: true,
      regroups: true,
      open: (context) => batcher(context, size, waitMs),
    });
}

/** Values wait in an array. Only those that a checkpoint finds there are copied to the state. */
function batcher(context: StepContext, size: number, waitMs: number): Operator {
  const savedValues = context.state<unknown>("values");
  const savedHead = context.state<{ readonly length: number; readonly since: number }>("head");
  let values: unknown[] | undefined;
  let saved = 0;
  let since = 0;

  function held(): unknown[] {
    if (values !== undefined) return values;
    ({ length: saved, since } = savedHead.get(0) ?? { length: 0, since: 0 });
    return values = Array.from({ length: saved }, (_, index) => savedValues.get(index));
  }

  function release(): unknown[][] {
    const all = held();
    values = [];
    if (saved > 0) savedHead.delete(0);
    while (saved > 0) savedValues.delete(--saved);
    // More than one only if the run was resumed with a smaller size.
    return Array.from({ length: Math.ceil(all.length / size) }, (_, n) => all.slice(n * size, (n + 1) * size));
  }

  function save(): ReadonlyArray<never> {
    const all = held();
    if (saved < all.length) savedHead.set(0, { length: all.length, since });
    for (; saved < all.length; saved++) savedValues.set(saved, all[saved]);
    return NONE;
  }

  return {
    apply: (value: unknown) => {
      const length = held().push(value);
      if (length === 1) since = context.now();
      return length >= size ? release() : NONE;
    },
    dueAt: () => held().length === 0 ? Infinity : since + waitMs,
    wake: release,
    drain: (final) => final ? release() : save(),
    end: release,
  };
}
