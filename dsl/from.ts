import * as Stream from "effect/Stream";
import { usageError } from "../core/errors.ts";
import type { Source } from "../core/source.ts";
import { isPipeline, type Pipeline, pipelineOf } from "./pipeline.ts";
import { fromArray, fromIterable, fromStream } from "./sources.ts";

/** Anything that a pipeline can start from. */
export type Input<A, R = never> =
  | Pipeline<A, R>
  | Source<A, R>
  | Stream.Stream<A, unknown, R>
  | AsyncIterable<A>
  | Iterable<A>;

/** Starts a pipeline from a source, an array, an iterable, an async iterable or an Effect Stream. */
export function from<A, R = never>(input: Input<A, R>): Pipeline<A, R> {
  if (isPipeline(input)) return input as Pipeline<A, R>;
  return pipelineOf({ kind: "source", inputs: [], source: sourceOf(input) });
}

function sourceOf(input: unknown): Source<unknown, unknown> {
  if (Array.isArray(input)) return fromArray(input);
  if (Stream.isStream(input)) return fromStream(input);
  if (typeof input === "object" && input !== null) {
    if ("open" in input && "endless" in input) return input as Source<unknown, unknown>;
    if (Symbol.asyncIterator in input || Symbol.iterator in input) return fromIterable(input as Iterable<unknown>);
  }
  throw usageError(
    "Pipeline.from was not given a source",
    "Use a connector's source, an array, an async iterable or an Effect Stream",
  );
}
