import * as Effect from "effect/Effect";
import { TailraceError } from "../../core/errors.ts";
import { placeOf } from "../../core/event.ts";
import { deadLetterOf } from "../../dsl/dead_letter.ts";
import type { PlannedStep } from "../../dsl/plan.ts";
import { DEAD_LETTERS } from "../../dsl/side_sinks.ts";
import { DROP, type StepContext } from "../../dsl/step.ts";
import { located } from "../failures.ts";
import { backOffMs } from "../retry.ts";
import type { Chunk } from "./consumer.ts";

/** The label under which each step counts what it skipped. */
export const SKIPPED = "skipped";
const FAILURES_TO_SHOW = 5;

/**
 * Deals with a failure on `input`, which came from the chunk's value at `index`. It fails the run, or gives the result
 * of a retry, or accounts for the value and gives DROP.
 */
export type Recover = (
  thrown: unknown,
  input: unknown,
  chunk: Chunk,
  index: number,
) => Effect.Effect<unknown, TailraceError>;

/** Applies a step's error policy. `again` calls its function once more. */
export function recoveryFor(
  node: PlannedStep,
  context: StepContext,
  again: (input: unknown) => Effect.Effect<unknown, TailraceError>,
): Recover {
  const { retries = 0, deadLetters, otherwise } = node.onError;
  const hint = node.implicit
    ? 'To go on without such events, run with --on-error skip or --dead-letters FILE, or with the option "onError"'
    : 'Mend the function, or pass { onError: "skip" } or { onError: { deadLetters } } to the step to go on';
  const { unwrap = (input: unknown) => input } = node.step;
  let shown = 0;

  return Effect.fnUntraced(function* (thrown, input, chunk, index) {
    const origin = chunk.origins[index];
    const place = { step: node.id, split: chunk.split, ...placeOf(origin ?? input) };
    let error = located(thrown, place, hint);
    for (let tries = 1; tries <= retries && (isAboutTheValue(error) || error.kind === "unavailable"); tries++) {
      yield* Effect.sleep(backOffMs(tries, node.onError.backOffMs));
      const result = yield* Effect.result(again(input));
      if (result._tag === "Success") return result.success;
      error = located(result.failure, place, hint);
    }
    if (!isAboutTheValue(error) || (otherwise === "fail" && !deadLetters)) return yield* error;

    if (deadLetters) context.setAside(DEAD_LETTERS, deadLetterOf(error, unwrap(input as never), origin));
    else context.counter(SKIPPED).count++;
    if (++shown <= FAILURES_TO_SHOW) {
      const more = shown === FAILURES_TO_SHOW ? "\n  Further failures of this step are only counted" : "";
      const { message } = new TailraceError({ kind: error.kind, problem: error.problem, place: error.place });
      yield* Effect.logWarning(`${deadLetters ? "Dead letter" : "Skipped"}: ${message}${more}`);
    }
    return DROP;
  });
}

/** A wrong plan or a broken store would fail every value alike: skipping those would drop good events. */
function isAboutTheValue(error: TailraceError): boolean {
  return error.kind === "data" || error.kind === "failed";
}
