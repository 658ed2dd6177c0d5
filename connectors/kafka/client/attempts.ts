import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import type { TailraceError } from "../../../core/errors.ts";
import { kafkaFailure } from "../failures.ts";

const PATIENCE_MS = 5000;

/** One try of a request. */
export function attempt<A>(request: () => Promise<A>): Effect.Effect<A, TailraceError> {
  return Effect.tryPromise({ try: request, catch: (thrown) => kafkaFailure(thrown) });
}

/** Repeats work through the short refusals that are ordinary in Kafka. A longer outage is left to the runner. */
export const patiently: <A>(work: Effect.Effect<A, TailraceError>) => Effect.Effect<A, TailraceError> = Effect
  .fnUntraced(function* (work) {
    const deadline = (yield* Clock.currentTimeMillis) + PATIENCE_MS;
    for (let waitMs = 2;; waitMs = Math.min(waitMs * 1.5, 250)) {
      const result = yield* Effect.result(work);
      if (result._tag === "Success") return result.success;
      const isLate = (yield* Clock.currentTimeMillis) >= deadline;
      if (result.failure.kind !== "unavailable" || isLate) return yield* result.failure;
      yield* Effect.sleep(waitMs);
    }
  });
