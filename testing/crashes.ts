import { TailraceError } from "../core/errors.ts";
import { type Job, provide } from "../dsl/pipeline.ts";
import { memoryCheckpoints } from "../runners/checkpoint/memory.ts";
import { runPromise } from "../runners/execute.ts";
import type { RunOptions } from "../runners/options.ts";
import type { RunSummary } from "../runners/summary.ts";

class Staged extends Error {}

/** The failure that stands for the death of the process. */
export function stagedCrash(where: string): TailraceError {
  return new TailraceError({ kind: "failed", problem: `The test crashed the run ${where}`, cause: new Staged() });
}

export function isStagedCrash(thrown: unknown): boolean {
  return thrown instanceof TailraceError && thrown.cause instanceof Staged;
}

/**
 * Runs a job with checkpoints in memory, by default one after each batch, and resumes it after every `crash()` marker.
 * Gives the summary of the last run, and the number of crashes. Any other failure rejects.
 */
export async function runThroughCrashes(
  job: Job,
  options: RunOptions = {},
): Promise<RunSummary & { readonly crashes: number }> {
  const resumable = job.pipe(provide(memoryCheckpoints()));
  for (let crashes = 0;; crashes++) {
    try {
      return { ...await runPromise(resumable, { name: "test", checkpointEveryMs: 0, ...options }), crashes };
    } catch (thrown) {
      if (!isStagedCrash(thrown)) throw thrown;
    }
  }
}
