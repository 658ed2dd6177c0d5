import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { TailraceError } from "../../core/errors.ts";
import type { Cluster } from "./cluster.ts";
import { isTorn } from "./failures.ts";
import type { Receipt } from "./frames.ts";
import { Results, tornStage } from "./results.ts";
import { inboundSql, parkedSql, parkSql, stageSql } from "./sql.ts";

const MOST_TRIES = 4;

/** The output of stage 0, kept in Spark's cache until the later stages can have all their input. */
export interface Parked {
  readonly table: string;
  readonly receipts: ReadonlyArray<Receipt>;
}

/** One Spark job. */
export interface Job {
  /** The views with its orders, its state and the coordinator's values. */
  readonly views: ReadonlyArray<string>;
  /** The number of tasks in each stage. Stage 0 can have none. */
  readonly widths: ReadonlyArray<number>;
  /** What earlier jobs have parked for its stage 1. */
  readonly parked: ReadonlyArray<Parked>;
  /** The table in which to park the output of its only stage. */
  readonly parkAs?: string;
}

/** Runs a job until its receipts agree with each other. */
export const runJob: (cluster: Cluster, job: Job) => Effect.Effect<Results, TailraceError, Scope.Scope> = Effect
  .fnUntraced(function* (cluster, job) {
    let text = sqlOf(cluster.launcher, job);
    if (job.parkAs !== undefined) {
      yield* cluster.run(parkSql(job.parkAs, text));
      text = parkedSql(job.parkAs, "home");
    }
    const earlier = job.parked.flatMap(({ receipts }) => receipts);
    const widths = job.widths.with(0, job.widths[0] + earlier.length);
    for (let tries = 1;; tries++) {
      const results = yield* Effect.acquireRelease(
        Effect.sync(() => new Results()),
        (all) => Effect.sync(() => all.close()),
      );
      const torn = yield* cluster.run(text, ([, keys, frames]) => {
        for (let row = 0; row < keys.length; row++) results.add(keys[row] as string, frames[row] as string);
      }).pipe(
        Effect.map(() => tornStage([...earlier, ...results.receipts()], widths)),
        Effect.catchIf(isTorn, () => Effect.succeed(Infinity)),
      );
      if (torn === undefined) return results;
      // What was parked has been recorded already, so only the last checkpoint is still sound.
      if (tries === MOST_TRIES || (torn === 1 && earlier.length > 0)) return yield* unrepeatable();
      yield* Effect.logWarning("Spark ran a task again, and its attempts differ. The job is run once more");
    }
  });

function sqlOf(launcher: string, { views, widths, parked }: Job): string {
  let before = parked.map(({ table }) => parkedSql(table, "onward"));
  for (const [stage, tasks] of widths.entries()) {
    if (tasks === 0) continue;
    before = [stageSql(launcher, [...before, ...views.map((view) => inboundSql(view, stage))], tasks)];
  }
  return before[0];
}

function unrepeatable(): TailraceError {
  return new TailraceError({
    kind: "rolledBack",
    problem: "Spark lost the output of a task, and running it again gave other values, so the results would not add up",
    hint: "Run it again; with checkpoints it starts again by itself. Keys must not depend on chance or the time",
  });
}
