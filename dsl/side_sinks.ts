import { usageError } from "../core/errors.ts";
import type { Sink } from "../core/sink.ts";
import { wholeNumber } from "./options.ts";
import type { ErrorHandling, ErrorPolicy } from "./step.ts";

/** The side to which the runner sends a step's dead letters. */
export const DEAD_LETTERS = "deadLetters";

/** A policy in its one long form. */
export function handlingOf(policy: ErrorPolicy): ErrorHandling {
  const handling = typeof policy === "string" ? { otherwise: policy } : policy;
  const { retries = 0, backOffMs = 100, deadLetters, otherwise = "fail", ...unknown } = handling;
  if (!["fail", "skip"].includes(otherwise) || Object.keys(unknown).length > 0) {
    throw usageError(
      `The error policy has ${JSON.stringify(Object.keys(unknown)[0] ?? otherwise)}, which is unknown`,
      'Use "fail", "skip" or { retries, backOffMs, deadLetters, otherwise }',
    );
  }
  return {
    retries: wholeNumber("retries", retries, 0),
    backOffMs: wholeNumber("backOffMs", backOffMs, 0),
    deadLetters,
    otherwise,
  };
}

/** The same for two sinks that write to the same place, where they say what that is. */
export function targetOf(sink: Sink<never, unknown>): unknown {
  return sink.identity === undefined ? sink : JSON.stringify([sink.name, sink.identity]);
}
