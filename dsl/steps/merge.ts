import { usageError } from "../../core/errors.ts";
import { from, type Input } from "../from.ts";
import { nodeOf, type Pipeline, pipelineOf } from "../pipeline.ts";

type ValuesOf<T> = T extends Input<infer A, unknown> ? A : never;
type NeedsOf<T> = T extends Iterable<unknown> | AsyncIterable<unknown> ? never
  : T extends Input<unknown, infer R> ? R
  : never;

/** The values of several pipelines or sources, as they come. Each keeps its own order. It ends when all have ended. */
export function merge<Inputs extends ReadonlyArray<Input<unknown, unknown>>>(
  ...inputs: Inputs
): Pipeline<ValuesOf<Inputs[number]>, NeedsOf<Inputs[number]>> {
  if (inputs.length === 0) throw usageError("merge was given nothing to merge", "Pass pipelines or sources");
  return pipelineOf({
    kind: "step",
    inputs: inputs.map((input) => nodeOf(from(input))),
    step: { name: "merge", shape: "one", payloads: "unused", open: () => ({ apply: (value) => value }) },
  });
}
