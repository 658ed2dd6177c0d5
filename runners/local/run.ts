import { randomUUID } from "node:crypto";
import * as Effect from "effect/Effect";
import * as Result from "effect/Result";
import { TailraceError } from "../../core/errors.ts";
import type { Plan } from "../../dsl/plan.ts";
import type { RunOptions } from "../options.ts";
import { retriesFor } from "../retry.ts";
import type { RunSummary } from "../summary.ts";
import { attemptRun, type Runner } from "./attempt.ts";

/**
 * Runs a plan in this thread. `afresh` ignores any checkpoint store, for results that live only in memory. When a sink
 * has lost its transaction, everything is opened again and the run goes on from its last checkpoint.
 */
export const runLocally: (
  plan: Plan,
  options: RunOptions,
  afresh: boolean,
) => Effect.Effect<RunSummary, TailraceError> = Effect.fnUntraced(function* (plan, options, afresh) {
  const clock = yield* Effect.clockWith(Effect.succeed);
  const now = (): number => clock.currentTimeMillisUnsafe();
  const retry = retriesFor(options.retryForMs ?? 300_000);
  const runner: Runner = { id: randomUUID(), now, retry, startedAt: now(), afresh, countsAtStart: undefined };

  const outcome = yield* retry((progressed) => {
    const isRestart = runner.countsAtStart !== undefined;
    let underWay = false;
    const attempt = attemptRun(plan, options, runner, { started: () => underWay = true, saved: progressed });
    return Effect.flatMap(Effect.result(attempt), (result) => {
      if (Result.isSuccess(result) || runner.countsAtStart === undefined) return Effect.succeed(result);
      const { kind, problem, place, cause } = result.failure;
      const passing = kind === "rolledBack" || (kind === "unavailable" && isRestart && !underWay);
      if (!passing || options.stop?.aborted) return Effect.succeed(result);
      return new TailraceError({ kind: "unavailable", problem, place, cause });
    });
  });
  return yield* Effect.fromResult(outcome);
});
