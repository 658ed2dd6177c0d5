import type * as Effect from "effect/Effect";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { from, type Input } from "../../dsl/from.ts";
import { nodeOf, to } from "../../dsl/pipeline.ts";
import { nodesOf, type Plan, planOf } from "../../dsl/plan.ts";
import * as Sink from "../../dsl/sinks.ts";
import type { ErrorPolicy } from "../../dsl/step.ts";
import { runLocally } from "../local/run.ts";

/** A bounded pipeline that runs inside another run, with that run's services and without its checkpoints. */
export interface SubRun<A> {
  /** For inspection only. */
  readonly plan: Plan;
  readonly into: (write: (values: ReadonlyArray<A>) => void) => Effect.Effect<unknown, TailraceError>;
}

/** Plans `input` for the operator `name`, and refuses it if it never ends. */
export function subRun<A>(
  name: string,
  input: Input<A, unknown>,
  { takesStored, onError }: { readonly takesStored?: boolean; readonly onError?: ErrorPolicy },
): SubRun<A> {
  const planFor = (write: (values: ReadonlyArray<A>) => void): Plan =>
    planOf(nodeOf(to({ ...Sink.make<A>({ name, write }), takesStored })(from(input))), onError);
  const plan = planFor(() => {});
  if (nodesOf(plan, "sink").some((sink) => sink.endless)) {
    throw usageError(
      `${name} reads its input to the end, but the source never ends`,
      "Read up to now (follow: false, or no --follow), or put take before it",
    );
  }
  return { plan, into: (write) => runLocally(planFor(write), { onError }, true) };
}
