// Lets the sink suite run on threads. Its source has gates, so it stays in the coordinator and only its values travel.
import * as Effect from "effect/Effect";
import type { Json } from "../../core/json.ts";
import type { Source } from "../../core/source.ts";
import { from } from "../../dsl/from.ts";
import { type Pipeline, withStep } from "../../dsl/pipeline.ts";
import type { Origin } from "../../runners/options.ts";

/** Sends the values through a worker and back, in order. */
export function throughThreads<A>(source: Source<A>, copies: number): { values: Pipeline<A>; origin: Origin } {
  const { name, identity, endless } = source;
  return {
    values: withStep(from(source), {
      name: "worker",
      shape: "one",
      copies,
      key: () => 0,
      open: () => ({ apply: (value) => value }),
    }),
    origin: { module: import.meta.url, args: { name, identity, endless, copies } },
  };
}

export default function inWorker(
  { copies, ...about }: { name: string; identity?: Json; endless: boolean; copies: number },
): Pipeline<unknown> {
  return throughThreads({ ...about, open: Effect.die("The source is read in the coordinator") }, copies).values;
}
