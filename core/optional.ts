import * as Effect from "effect/Effect";
import { messageOf, TailraceError } from "./errors.ts";
import { missingPackage } from "./missing_package.ts";

/** Loads a module that imports an optional package. If that is missing, the error has the command that installs it. */
export function loadOptional<A>(name: string, load: () => Promise<A>): Effect.Effect<A, TailraceError> {
  return Effect.tryPromise({ try: load, catch: (cause) => loadFailure(name, cause) });
}

/** Why such a module did not load. */
export function loadFailure(name: string, cause: unknown): TailraceError {
  const problem = `Cannot load ${name}: ${messageOf(cause)}`;
  return new TailraceError({ kind: "failed", problem, cause, ...missingPackage(cause) });
}
