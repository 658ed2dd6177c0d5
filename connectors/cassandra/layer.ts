import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Scope from "effect/Scope";
import * as Semaphore from "effect/Semaphore";
import { Cql, type CqlPage } from "../../core/cql.ts";
import { asTailraceError, type TailraceError } from "../../core/errors.ts";
import { loadOptional } from "../../core/optional.ts";
import type { Connection } from "./driver.ts";
import { connectFailure, queryFailure } from "./failures.ts";
import { withPagesThatFit } from "./page_limits.ts";
import { type LayerOptions, settingsOf } from "./settings.ts";

/**
 * Connects to a Cassandra cluster for the length of a run.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventTable({ keyspace: "pekko" })).pipe(
 *   Pipeline.to(Files.stdout()),
 *   Pipeline.provide(Cassandra.layer({ contactPoints: ["127.0.0.1"] })),
 * );
 * ```
 */
export function layer(options: LayerOptions): Layer.Layer<Cql, TailraceError> {
  return Layer.effect(
    Cql,
    Effect.gen(function* () {
      const settings = yield* Effect.try({ try: () => settingsOf(options), catch: (error) => asTailraceError(error) });
      const driver = yield* loadOptional("cassandra-driver", () => import("./driver.ts"));
      // The first statement connects, so a run can refuse a wrong plan before that. It is not interruptible: a client
      // that is shut down while it connects goes on to connect, and is never closed.
      const connect = Effect.acquireRelease(
        Effect.tryPromise({
          try: () => driver.connect(settings),
          catch: (error) => connectFailure(error, settings),
        }),
        (connection) => Effect.promise(() => connection.close()),
      ).pipe(Scope.provide(yield* Effect.scope));
      const oneAtATime = yield* Semaphore.make(1);
      let open: Connection | undefined;
      const connectOnce = Effect.suspend(() =>
        open ? Effect.succeed(open) : Effect.map(connect, (connection) => open = connection)
      ).pipe(Effect.uninterruptible, oneAtATime.withPermits(1));
      const send = (request: (connection: Connection) => Promise<CqlPage>): Effect.Effect<CqlPage, TailraceError> =>
        Effect.flatMap(
          Effect.suspend(() => open ? Effect.succeed(open) : connectOnce),
          (connection) =>
            Effect.tryPromise({ try: () => request(connection), catch: (error) => queryFailure(error, settings) }),
        );
      return Cql.of({
        address: settings.nodes[0].address,
        execute: withPagesThatFit((statement, paging) => send((connection) => connection.execute(statement, paging))),
        batch: (statements) => send((connection) => connection.batch(statements)),
      });
    }),
  );
}
