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
      const { kind, problem, hint, place } = connection.failure(cause);
      const isBusy = BUSY.includes(codeOf(cause)!);
      return new TailraceError({ kind: isBusy ? "unavailable" : kind, problem, hint, place, cause });
    },
  });
}

/** Asks the broker that passes requests on to the controller. `Calls` are those that kafkajs's types leave out. */
export function askController<Calls, A>(
  connection: KafkaConnection,
  call: (controller: Calls) => Promise<A>,
): Effect.Effect<A, TailraceError> {
  const { cluster } = connection;
  // A refresh lists every topic, and a journal has many.
  let isStale = cluster.getNodeIds().length === 0;
  return request(connection, async () => {
    if (isStale) await cluster.refreshMetadata();
    isStale = true;
    return call(await cluster.findControllerBroker() as Calls);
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
