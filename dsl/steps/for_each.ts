import { usageError } from "../../core/errors.ts";
import type { NeedsOf } from "../eventually.ts";
import { named } from "../options.ts";
import { type Job, type Pipeline, to } from "../pipeline.ts";
import { make, type Sink } from "../sinks.ts";
import type { StepOptions } from "../step.ts";
import { batch, type BatchOptions } from "./batch.ts";
import { flatMap, mapAsync, type MapAsyncOptions, tap } from "./values.ts";

// The function runs in a step, not in the sink, so that it has an error policy and its errors name the event. A
// checkpoint still covers only the calls that have returned.

function counted(name: string, f: unknown): Sink<unknown> {
  if (typeof f === "function") return make({ name: `${name}.done`, write: () => {} });
  throw usageError(`${name} was not given a function`, "Pass the function first, and then the options");
}

/**
 * Ends a pipeline in a function, which may return a promise or an Effect. After a crash it is called again with the
 * values since the last checkpoint.
 */
export function forEach<A, T>(
  f: (value: A) => T,
  options?: MapAsyncOptions,
): <R>(self: Pipeline<A, R>) => Job<R | NeedsOf<T>> {
  const sink = counted("forEach", f);
  const call = mapAsync(f, { ...options, ...named("forEach", options, ["concurrency"]) });
  return (self) => to(sink)(call(self));
}

/** As {@link forEach}, with one call for each {@link batch}. The error policy applies to a batch as a whole. */
export function forEachBatch<A, T>(
  f: (values: A[]) => T,
  options: BatchOptions & StepOptions,
): <R>(self: Pipeline<A, R>) => Job<R | NeedsOf<T>> {
  const sink = counted("forEachBatch", f);
  const step = named("forEachBatch", options, ["size", "everyMs"]);
  const gather = batch({ size: options?.size, everyMs: options?.everyMs });
  // It gets a copy, so that a retry and the run's count are right even if it empties the array.
  const call = tap((values: A[]) => f(values.slice()), step);
  const spread = flatMap((values: A[]) => values, { name: "unbatch" });
  return (self) => to(sink)(spread(call(gather(self))));
}
