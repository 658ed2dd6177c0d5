import * as Effect from "effect/Effect";
import * as Queue from "effect/Queue";
import * as Stream from "effect/Stream";
import { asTailraceError, type TailraceError, usageError } from "../core/errors.ts";
import { from, type Input } from "../dsl/from.ts";
import { isJob, type Job, nodeOf, to } from "../dsl/pipeline.ts";
import { nodesOf, type Plan, planOf } from "../dsl/plan.ts";
import * as Sink from "../dsl/sinks.ts";
import { runLocally } from "./local/run.ts";
import { checkOptions, type ReadOptions, type RunOptions } from "./options.ts";
import type { RunSummary } from "./summary.ts";

function planned(
  call: Parameters<typeof checkOptions>[0],
  job: () => Job<unknown>,
  options: RunOptions,
): Effect.Effect<Plan, TailraceError> {
  return Effect.try({
    try: () => {
      checkOptions(call, options);
      return planOf(nodeOf(job()), options.onError);
    },
    catch: (thrown) => asTailraceError(thrown),
  });
}

/**
 * Runs a job to its end, as an ordinary Effect. Whatever the run opened is closed when it succeeds, fails or is
 * interrupted.
 *
 * @example
 * ```ts
 * const job = Pipeline.from([1, 2, 3]).pipe(Pipeline.to(Files.ndjson("numbers.ndjson")));
 * const { written } = await Effect.runPromise(Pipeline.run(job, { overwrite: true }));
 * ```
 */
export function run<R>(job: Job<R>, options: RunOptions = {}): Effect.Effect<RunSummary, TailraceError, R> {
  if (!isJob(job)) {
    return Effect.fail(usageError("The pipeline has no sink", "End it with Pipeline.to, or use Pipeline.collect"));
  }
  return Effect.flatMap(planned("run", () => job, options), (plan) => runLocally(plan, options, false));
}

/** {@link run} for code without Effect. The promise rejects with a TailraceError. */
export function runPromise(job: Job, options?: RunOptions): Promise<RunSummary> {
  return Effect.runPromise(run(job, options));
}

/** Runs a pipeline, or just a source, and gives all its values. */
export function collect<A, R = never>(
  input: Input<A, R>,
  options: ReadOptions = {},
): Effect.Effect<A[], TailraceError, R> {
  return Effect.gen(function* () {
    const all: A[] = [];
    const sink = Sink.make<A>({ name: "collect", write: (values) => values.forEach((value) => all.push(value)) });
    const plan = yield* planned("collect", () => to(sink)(from(input)), options);
    if (nodesOf(plan, "sink").some((node) => node.endless) && options.stop === undefined) {
      return yield* usageError(
        "collect waits for the end of its input, but the source never ends",
        "Read up to now (follow: false), put take before it, or use Pipeline.toAsyncIterable",
      );
    }
    yield* runLocally(plan, options, true);
    return all;
  });
}

/** {@link collect} for code without Effect. */
export function collectPromise<A>(input: Input<A>, options?: ReadOptions): Promise<A[]> {
  return Effect.runPromise(collect(input, options));
}

/** A pipeline, or just a source, as an Effect Stream. It is read only as fast as the Stream is. */
export function toStream<A, R = never>(
  input: Input<A, R>,
  options: ReadOptions = {},
): Stream.Stream<A, TailraceError, R> {
  return Stream.callback<ReadonlyArray<A>, TailraceError>((queue) => {
    const sink = Sink.make<A>({
      name: "toStream",
      write: (values) => Queue.offer(queue, values),
      // These get through only once the reader has asked for more than all it was given.
      flush: () => Queue.offerAll(queue, [[], []]),
    });
    return planned("toStream", () => to(sink)(from(input)), options).pipe(
      Effect.flatMap((plan) => runLocally(plan, options, true)),
      Queue.into(queue),
    );
  }, { bufferSize: 1 }).pipe(Stream.flattenIterable);
}

/**
 * A pipeline, or just a source, for `for await`. Leaving the loop closes everything.
 *
 * @example
 * ```ts
 * for await (const row of Pipeline.toAsyncIterable(Files.read("prices.csv"))) console.log(row);
 * ```
 */
export function toAsyncIterable<A>(input: Input<A>, options?: ReadOptions): AsyncIterable<A> {
  return Stream.toAsyncIterable(toStream(input, options));
}
