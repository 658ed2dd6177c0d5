import * as Effect from "effect/Effect";
import { TailraceError, usageError } from "../core/errors.ts";
import { nodeOf, type Pipeline, to } from "../dsl/pipeline.ts";
import { nodesOf, planOf } from "../dsl/plan.ts";
import { run } from "../runners/execute.ts";
import type { RunOptions } from "../runners/options.ts";
import type { RunSummary } from "../runners/summary.ts";
import { attempt, type Work } from "./database.ts";
import type { Spool } from "./spool.ts";

/** Runs a pipeline to its end, into a spool. */
export function load<R>(pipeline: Pipeline<unknown, R>, spool: Spool, options: RunOptions): Work<RunSummary, R> {
  return Effect.gen(function* () {
    const job = to(spool.sink)(pipeline);
    if (yield* attempt(() => nodesOf(planOf(nodeOf(job)), "sink").some((sink) => sink.endless))) {
      return yield* usageError(
        "SQL waits for the end of its input, but the source never ends",
        "Read up to now (follow: false), or put take before it",
      );
    }
    const summary = yield* run(job, options);
    if (summary.outcome === "finished") return summary;
    return yield* new TailraceError({ kind: "failed", problem: "The run ended before it had read all rows for SQL" });
  });
}
