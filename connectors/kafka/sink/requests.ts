import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import type { KafkaConnection } from "../service.ts";

const PATIENCE_MS = 5000;
/** The coordinator is still finishing the last transaction, which takes milliseconds. */
const BUSY = ["CONCURRENT_TRANSACTIONS", "UNSTABLE_OFFSET_COMMIT", "OPERATION_NOT_ATTEMPTED"];

/** The name of the broker's error code behind a failure, if there is one. */
export function codeOf(thrown: unknown): string | undefined {
  if (!(thrown instanceof Error)) return undefined;
  const { type } = thrown as { type?: unknown };
  return typeof type === "string" ? type : codeOf(thrown.cause);
}

/** One try of a request. */
export function request<A>(connection: KafkaConnection, send: () => Promise<A>): Effect.Effect<A, TailraceError> {
  return Effect.tryPromise({
    try: send,
    catch: (cause) => {
      const { kind, problem, hint } = connection.failure(cause);
      return new TailraceError({ kind: BUSY.includes(codeOf(cause)!) ? "unavailable" : kind, problem, hint, cause });
    },
  });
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
