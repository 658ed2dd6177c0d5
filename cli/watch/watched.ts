import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import { tracingFromEnvironment } from "../../runners/watch/tracing.ts";
import { type Watch, Watcher } from "../../runners/watch/watcher.ts";
import type { Flags } from "../flags.ts";
import { plainLogs } from "../logs.ts";
import { showProgress } from "./display.ts";

/** Gives a command's work its logs, progress, metrics and tracing. */
export function watched<A>(
  work: Effect.Effect<A, TailraceError>,
  { quiet, metrics }: Flags,
): Effect.Effect<A, TailraceError> {
  return Effect.gen(function* () {
    const watches: Watch[] = quiet ? [] : [showProgress];
    if (metrics !== undefined) {
      const { serveMetrics } = yield* Effect.promise(() => import("./server.ts"));
      watches.push(yield* serveMetrics(metrics));
    }
    const all: Watch = (probe) => Effect.forEach(watches, (watch) => watch(probe), { discard: true });
    return yield* Effect.provideService(work, Watcher, all);
  }).pipe(Effect.scoped, Effect.provide(tracingFromEnvironment), Effect.provide(plainLogs));
}
