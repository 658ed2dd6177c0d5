import * as Effect from "effect/Effect";
import { asTailraceError, type TailraceError } from "../../core/errors.ts";

/** The network code works with promises. */
export function promised<A>(work: () => Promise<A>): Effect.Effect<A, TailraceError> {
  return Effect.tryPromise({ try: work, catch: (thrown) => asTailraceError(thrown) });
}
