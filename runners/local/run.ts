import { randomUUID } from "node:crypto";
import { workerData } from "node:worker_threads";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import type * as Scope from "effect/Scope";
import { TailraceError, usageError } from "../../core/errors.ts";
import { loadOptional } from "../../core/optional.ts";
import type { Plan } from "../../dsl/plan.ts";
import type { RunOptions } from "../options.ts";
import { PATIENCE_MS, retriesFor } from "../retry.ts";
import type { RunSummary } from "../summary.ts";
import { placementOf, workersOf } from "../threads/placement.ts";
import { Meters } from "../watch/meters.ts";
import { Watcher } from "../watch/watcher.ts";
import { attemptRun, type Runner } from "./attempt.ts";
import { type OpenCrew, openLocalCrew } from "./crew.ts";

/**
 * Runs a plan in this process. `afresh` ignores any checkpoint store, for results that live only in memory. When a sink
 * has lost its transaction, everything is opened again and the run goes on from its last checkpoint.
 */
export const runLocally: (
  plan: Plan,
  options: RunOptions,
  afresh: boolean,
) => Effect.Effect<RunSummary, TailraceError> = Effect.fnUntraced(
  function* (plan, options, afresh) {
    const clock = yield* Effect.clockWith(Effect.succeed);
    const now = (): number => clock.currentTimeMillisUnsafe();
    const meters = new Meters();
    const retry = retriesFor(options.retryForMs ?? PATIENCE_MS, meters);
    const openCrew = yield* crewFor(plan, options);
    const runner: Runner = {
      id: randomUUID(),
      now,
      retry,
      startedAt: now(),
      afresh,
      openCrew,
      meters,
      watch: yield* Watcher,
      countsAtStart: undefined,
    };

    const outcome = yield* retry((progressed) => {
      const isRestart = runner.countsAtStart !== undefined;
      let underWay = false;
      const attempt = attemptRun(plan, options, runner, { started: () => underWay = true, saved: progressed });
      return Effect.flatMap(Effect.result(Effect.provideService(attempt, Watcher, undefined)), (result) => {
        if (Result.isSuccess(result) || runner.countsAtStart === undefined) return Effect.succeed(result);
        const { kind, problem, place, cause } = result.failure;
        const passing = kind === "rolledBack" || (kind === "unavailable" && isRestart && !underWay);
        if (!passing || options.stop?.aborted) return Effect.succeed(result);
        return new TailraceError({ kind: "unavailable", problem, place, cause });
      });
    });
    return yield* Effect.fromResult(outcome);
  },
  Effect.scoped,
  (running, _, { name }) => Effect.withSpan(running, "tailrace.run", { attributes: name ? { name } : {} }),
);

const MOST_COPIES = 256;

function crewFor(plan: Plan, options: RunOptions): Effect.Effect<OpenCrew, TailraceError, Scope.Scope> {
  const { copies, origin, master } = options;
  const from = typeof origin === "string" ? { module: origin } : origin;
  if (master !== undefined) {
    return Effect.flatMap(
      loadOptional("the Spark runner", () => import("../spark/start.ts")),
      ({ startOnSpark }) => startOnSpark(plan, from, options),
    );
  }
  const placement = placementOf(plan, copies);
  const workers = workersOf(placement);
  if (!Number.isInteger(copies ?? 1) || (copies ?? 1) < 1 || workers > MOST_COPIES) {
    return usageError(`A run cannot have ${workers || copies} copies`, `Use a whole number from 1 to ${MOST_COPIES}`);
  }
  if (workers === 0) {
    const idle = "No part of this pipeline can be shared out, so it runs on one thread. See Pipeline.copies";
    return Effect.as((copies ?? 1) > 1 ? Effect.logWarning(idle) : Effect.void, openLocalCrew);
  }
  if (from === undefined) {
    return usageError(
      "A run on several threads needs an origin, from which each thread builds the pipeline again",
      "Start it with tailrace run, or make it its module's default export and pass { origin: import.meta.url }",
    );
  }
  if (workerData?.isTailraceWorker) {
    return usageError(
      "A worker that loaded the script was made to run it on threads again",
      "Run it only if (import.meta.main)",
    );
  }
  return Effect.promise(async () => (await import("../threads/crew.ts")).threadCrew(placement, from, options));
}
