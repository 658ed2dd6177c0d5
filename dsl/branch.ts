import { usageError } from "../core/errors.ts";
import { inputOf, isJob, type Job, jobOf, type Node, nodeOf, type Pipeline, pipelineOf } from "./pipeline.ts";

/**
 * Sends the values into a branch with a sink of its own, and also passes them on. The source is read once, and both
 * sides get the same objects, so neither should change them.
 *
 * @example
 * ```ts
 * Pipeline.from([5, 5000]).pipe(
 *   Pipeline.branch((all) => all.pipe(Pipeline.filter((n) => n > 100), Pipeline.to(Files.ndjson("large.ndjson")))),
 *   Pipeline.to(Files.ndjson("all.ndjson")),
 * );
 * ```
 */
export function branch<A, Needs>(
  build: (values: Pipeline<A>) => Job<Needs>,
): <R>(self: Pipeline<A, R>) => Pipeline<A, R | Needs> {
  return (self) => {
    const main = inputOf(self, "branch");
    return pipelineOf({ kind: "group", inputs: [main, endOf(build(pipelineOf(main)), "branch")] });
  };
}

/** Runs several jobs as one, with one checkpoint. A pipeline that they share runs once. */
export function all<Jobs extends readonly [Job<unknown>, ...Job<unknown>[]]>(
  ...jobs: Jobs
): Job<Jobs[number] extends Job<infer R> ? R : never> {
  if (jobs.length === 0) throw usageError("all was given no job", "Pass pipelines that end in Pipeline.to");
  return jobOf({ kind: "group", inputs: jobs.map((job) => endOf(job, "all")) });
}

function endOf(job: Job<unknown>, name: string): Node {
  if (isJob(job)) return nodeOf(job);
  throw usageError(`${name} was given a pipeline that has no sink`, "End it with Pipeline.to");
}
