import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as fc from "fast-check";
import { memoryCheckpoints, Pipeline } from "../../../mod.ts";
import { nodeOf } from "../../../dsl/pipeline.ts";
import { collectingSink } from "../../../testing/collecting_sink.ts";
import { crash } from "../../../testing/markers.ts";
import { testSource } from "../../../testing/test_source.ts";
import { virtualTime } from "../../../testing/virtual_time.ts";
import { withLogs } from "../../support/pipelines.ts";

/** The ids of a window's values. It changes its state in place, and gives that very state. */
export const ids = {
  initial: () => [],
  add: (all, { id }) => (all.push(id), all),
  merge: (a, b) => (a.push(...b), a),
};

export const byKey = Pipeline.keyBy((event) => event.key);

export const at = (timestamp, key = "k") => ({ id: timestamp, key, timestamp });

/** Events whose times drift upwards from below zero, with steps back. */
export const events = fc.array(fc.tuple(fc.constantFrom("a", "a", ["b"]), fc.nat(4), fc.nat(14)), {
  maxLength: 40,
  size: "max",
}).map((steps) => {
  let clock = -10;
  return steps.map(([key, step, lag], id) => ({ id, key, timestamp: (clock += step) - lag }));
});

/** How a run is cut into batches, and where it crashes. */
export const mishaps = fc.record({ batchSize: fc.integer({ min: 1, max: 9 }), crashes: fc.array(fc.nat(40)) });

/** A source that claims to be `endless` or not, but ends either way, so that a test sees every result. */
export function sourceOf(splits, endless, { batchSize, crashes }) {
  const script = (values) => values.flatMap((value, index) => crashes.includes(index) ? [crash(), value] : [value]);
  const scripts = Object.fromEntries(splits.map((values, index) => [`s${index}`, script(values)]));
  return Pipeline.from({ ...testSource(scripts, { batchSize }), endless });
}

/** The values of a pipeline, which is resumed after each crash. */
export async function survive(pipeline) {
  const sink = collectingSink();
  const job = pipeline.pipe(Pipeline.to(sink), Pipeline.provide(memoryCheckpoints()));
  const run = Pipeline.run(job, { name: "job", checkpointEveryMs: 0 });
  await withLogs(Effect.retry(run, { while: (error) => /crash/i.test(error.problem) }));
  return sink.values;
}

export function assertSameSet(actual, expected) {
  const texts = (values) => values.map((value) => JSON.stringify(value)).sort();
  assert.deepEqual(texts(actual), texts(expected));
}

/** An endless source of the given splits. */
export const live = (splits, options) => Pipeline.from(testSource(splits, { endless: true, ...options }));

/** Starts a pipeline on a test clock. `after(ms)` moves the clock and gives the values that have come meanwhile. */
export function watch(pipeline, { store = memoryCheckpoints(), start = 0 } = {}) {
  const time = virtualTime(start);
  const sink = collectingSink();
  const stop = new AbortController();
  const job = pipeline.pipe(Pipeline.to(sink), Pipeline.provide(store));
  const running = time.run(job, { name: "job", stop: stop.signal });
  let seen = 0;
  return {
    async after(ms) {
      await time.advance(ms);
      return sink.written.slice(seen, seen = sink.written.length);
    },
    stop: () => (stop.abort(), running),
  };
}

/** Lets a test count the entries that the pipeline's last step holds. */
export function entryCounter(pipeline) {
  const { step } = nodeOf(pipeline);
  const { open } = step;
  const tables = [];
  step.open = (context) => open({ ...context, state: (...given) => tables[tables.push(context.state(...given)) - 1] });
  return () => tables.reduce((count, table) => count + [...table.entries()].length, 0);
}

/** For property tests: Bun allows a test five seconds, which a busy machine can exceed. */
export const PATIENT = { timeout: 120_000 };
