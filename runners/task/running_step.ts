import * as Effect from "effect/Effect";
import { TailraceError } from "../../core/errors.ts";
import { placeOf } from "../../core/event.ts";
import type { PlannedStep } from "../../dsl/plan.ts";
import type { ErrorPolicy, Operator } from "../../dsl/step.ts";
import { failingAt, located } from "../failures.ts";
import type { Services } from "../services.ts";
import type { RunState } from "../state/run_state.ts";
import type { Chunk } from "./consumer.ts";

/** The label under which each step counts what it skipped. */
export const SKIPPED = "skipped";
const SKIPS_TO_SHOW = 5;

/** What the steps of one task share. */
export interface TaskContext {
  readonly services: Services;
  readonly state: RunState;
  readonly onError: ErrorPolicy;
}

/** An open step, with its error policy. */
export interface RunningStep {
  readonly node: PlannedStep;
  readonly operator: Operator;
  readonly apply: (value: unknown) => unknown;
  /** Gives a user's Effect the services that this step sees. */
  readonly provide: ReturnType<Services["at"]>;
  /** Fails the run, or accounts for the value at `index` so that the step can go on. */
  failed(thrown: unknown, chunk: Chunk, index: number): Effect.Effect<void, TailraceError>;
}

export const openStep: (node: PlannedStep, task: TaskContext) => Effect.Effect<RunningStep, TailraceError> = Effect
  .fnUntraced(function* (node, { services, state, onError }) {
    const decodePayload = node.decodes && (yield* services.at(node.decodes)(node.decodes.source.payloads!));
    const operator = yield* Effect.sync(() =>
      node.step.open({
        state: (name) => state.table(node.id, name),
        counter: (label) => state.counter(node.id, label),
        decodePayload,
      })
    ).pipe(failingAt({ step: node.id }));
    const policy = node.step.onError ?? onError;
    const hint = node.implicit
      ? 'To count such events and go on, run with --on-error skip, or { onError: "skip" }'
      : 'Mend the function, or pass { onError: "skip" } to the step to count such values and go on';
    let shown = 0;

    const failed: RunningStep["failed"] = (thrown, chunk, index) => {
      const error = located(thrown, { step: node.id, split: chunk.split, ...placeOf(chunk.origins[index]) }, hint);
      if (policy === "fail" || !isAboutTheValue(error)) return error;
      state.counter(node.id, SKIPPED).count++;
      if (++shown > SKIPS_TO_SHOW) return Effect.void;
      const more = shown === SKIPS_TO_SHOW ? "\n  Further skips of this step are only counted" : "";
      const { message } = new TailraceError({ kind: error.kind, problem: error.problem, place: error.place });
      return Effect.logWarning(`Skipped: ${message}${more}`);
    };
    return { node, operator, apply: operator.apply as RunningStep["apply"], provide: services.at(node), failed };
  });

/** A wrong plan or a broken store would fail every value alike: skipping those would drop good events. */
function isAboutTheValue(error: TailraceError): boolean {
  return error.kind === "data" || error.kind === "failed";
}
