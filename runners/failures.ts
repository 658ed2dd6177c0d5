import * as Cause from "effect/Cause";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import { asTailraceError, type ErrorPlace, type TailraceError, usageError } from "../core/errors.ts";

/** Anything that a step or connector threw, as an error that says where. */
export function located(thrown: unknown, place: ErrorPlace, hint?: string): TailraceError {
  const cause = thrown instanceof Error && thrown.cause !== undefined ? thrown.cause : thrown;
  const error = Context.isServiceNotFoundError(cause)
    ? usageError(`No layer provides the service ${cause.key}`, "Add its layer with Pipeline.provide")
    : thrown;
  return asTailraceError(error, { place, hint });
}

/**
 * Makes every failure of an effect a TailraceError that says where: thrown ones too, and an interruption from within,
 * which would end a reader's fiber in silence and leave the run waiting for it.
 */
export function failingAt(
  place: ErrorPlace,
): <A, R>(effect: Effect.Effect<A, unknown, R>) => Effect.Effect<A, TailraceError, R> {
  return Effect.catchCause((cause) =>
    Effect.fail(located(Cause.hasInterruptsOnly(cause) ? "The work interrupted itself" : Cause.squash(cause), place))
  );
}
