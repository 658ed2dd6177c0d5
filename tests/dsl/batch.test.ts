import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { memoryCheckpoints, Pipeline } from "../../mod.ts";
import { collectingSink, crash, pause, runThroughCrashes, testSource, virtualTime } from "../../testing/mod.ts";
import { disturbances, disturbed } from "../support/crashing.ts";
import { range, through } from "../support/pipelines.ts";

/** When each value came out of some steps, in virtual time. */
function timed(source, ...steps) {
  const time = virtualTime();
  return time.collect(Pipeline.from(source).pipe(...steps, Pipeline.map((value) => [time.now, value])));
}

/** Runs a job over an endless source for a virtual second, and stops it. */
async function stopped(job, options, time = virtualTime()) {
  const stop = new AbortController();
  const running = time.run(job, { ...options, stop: stop.signal });
  await time.advance(1000);
  stop.abort();
  return time.finish(running);
}

test("batches by size are the same through crashes", async () => {
  const property = fc.asyncProperty(fc.nat(40), fc.integer({ min: 1, max: 9 }), disturbances, async (n, size, how) => {
    const expected = [...Map.groupBy(range(n), (value) => Math.floor(value / size)).values()];
    assert.deepEqual(await disturbed(range(n), how, Pipeline.batch({ size })), expected);
  });
  await fc.assert(property, { seed: 5, numRuns: 60 });
});

test("a batch ends at whichever limit comes first", async () => {
  const source = testSource([1, pause(60), 2, pause(500), 3, 4, 5, 6, pause(150), 7]);
  assert.deepEqual(await timed(source, Pipeline.batch({ size: 3, everyMs: 100 })), [
    [100, [1, 2]],
    [560, [3, 4, 5]],
    [660, [6]],
    [710, [7]],
  ]);
});

test("held values wait in the checkpoint, and keep their deadline", async () => {
  const sink = collectingSink();
  const time = virtualTime();
  const job = Pipeline.from(testSource([1, 2], { endless: true })).pipe(
    Pipeline.batch({ everyMs: 1500 }),
    Pipeline.to(sink),
    Pipeline.provide(memoryCheckpoints()),
  );
  await stopped(job, { name: "job" }, time);
  assert.deepEqual(sink.values, []);
  await stopped(job, { name: "job" }, time);
  await stopped(job, { name: "job" }, time);
  assert.deepEqual(sink.values, [[1, 2]]);
});

test("a stop that can never resume gives up what is held", async () => {
  for (const step of [Pipeline.batch({ size: 2 }), Pipeline.countWindow(2, Pipeline.Aggregator.toArray())]) {
    const sink = collectingSink();
    await stopped(Pipeline.from(testSource([1, 2, 3], { endless: true })).pipe(step, Pipeline.to(sink)));
    assert.deepEqual(sink.values, [[1, 2], [3]]);
  }
});

test("forEach and forEachBatch see every value through crashes", async () => {
  const seen = [];
  const note = (value) => Promise.resolve().then(() => seen.push(value));
  for (const end of [Pipeline.forEach(note), Pipeline.forEachBatch(note, { size: 2 })]) {
    const { guarantee } = await runThroughCrashes(Pipeline.from(testSource([1, crash(), 2, 3, crash()])).pipe(end));
    assert.deepEqual([guarantee, [...new Set(seen.splice(0).flat())]], ["at-least-once", [1, 2, 3]]);
  }
});

test("a handler that fails gets its whole batch again", async () => {
  const seen = [];
  const flaky = (values) => assert.notEqual(seen.push(values.splice(0)), 1);
  const end = Pipeline.forEachBatch(flaky, { size: 2, onError: { retries: 1, backOffMs: 1 } });
  const { written } = await Pipeline.runPromise(Pipeline.from([1, 2, 3]).pipe(end));
  assert.deepEqual([written, seen], [3, [[1, 2], [1, 2], [3]]]);
});

test("an error in forEach names the event", async () => {
  const job = Pipeline.from([{ persistenceId: "a", sequenceNr: 7 }]).pipe(Pipeline.forEach(() => assert.fail("no")));
  await assert.rejects(Pipeline.runPromise(job), /step forEach,.*sequence number 7/);
});

test("throttle passes a burst, then keeps its rate, and saves up no more than a burst", async () => {
  const source = testSource([...range(4), pause(5000), ...range(4)], { batchSize: 4 });
  const times = (await timed(source, Pipeline.throttle({ perSecond: 10, burst: 2 }))).map(([at]) => at);
  assert.deepEqual(times, [0, 0, 100, 200, 5000, 5000, 5100, 5200]);
});

test("throttle keeps rates that are finer than a timer, or below one", async () => {
  const fast = await timed(range(2020), Pipeline.throttle({ perSecond: 10_000, burst: 20 }));
  assert.deepEqual([fast.at(-1), fast.length], [[200, 2019], 2020]);
  assert.deepEqual(await timed([1, 2], Pipeline.throttle({ perSecond: 0.5 })), [[0, 1], [2000, 2]]);
});

test("wrong limits are refused", async () => {
  assert.throws(() => Pipeline.batch({}), /needs a limit/);
  assert.throws(() => Pipeline.batch({ size: 0 }), /cannot be 0/);
  assert.throws(() => Pipeline.throttle({ perSecond: 0 }), /cannot be 0/);
  assert.throws(() => Pipeline.forEachBatch({ size: 1 }, () => {}), /not given a function/);
  assert.deepEqual(await through([], Pipeline.batch({ everyMs: 1 })), []);
});
