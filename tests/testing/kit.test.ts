import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { Pipeline } from "tailrace";
import { collectingSink, crash, gate, pause, runThroughCrashes, testSource, virtualTime } from "tailrace/testing";
import { range } from "../support/pipelines.ts";

const HOUR = 3_600_000;
const into = (sink, source, ...steps) => Pipeline.from(source).pipe(...steps, Pipeline.to(sink));

test("each marker crashes one run, and the sink has every value once", async () => {
  for (const checkpointEveryMs of [0, HOUR]) {
    const source = testSource({ a: [crash(), 0, 1, crash(), crash(), 2], b: [crash(), 3, 4, 5, crash()], c: [] });
    const sink = collectingSink();
    const { crashes, outcome } = await runThroughCrashes(into(sink, source), { checkpointEveryMs });
    assert.deepEqual([crashes, outcome, sink.values.sort()], [5, "finished", range(6)]);
  }
});

test("a resumed run reads on from the crash, with its state", async () => {
  const seen = [];
  const sink = collectingSink();
  const steps = [Pipeline.tap((n) => seen.push(n)), Pipeline.keyBy(() => "k"), Pipeline.fold(0, (sum, n) => sum + n)];
  await runThroughCrashes(into(sink, testSource([1, 2, crash(), 3]), ...steps));
  assert.deepEqual([seen, sink.values], [[1, 2, 3], [{ key: "k", value: 6 }]]);
});

test("a real failure is not taken for a crash, and a plain run fails at a marker", async () => {
  const sink = collectingSink();
  await assert.rejects(runThroughCrashes(into(sink, testSource([1]), Pipeline.map(() => assert.fail("real")))), /real/);
  await assert.rejects(Pipeline.runPromise(into(sink, testSource([1, crash()]))), /crashed the run at a marker/);
  assert.deepEqual([sink.values, sink.written], [[], []]);
});

test("a gate holds only its own split", async () => {
  const held = gate();
  const sink = collectingSink();
  const running = Pipeline.runPromise(into(sink, testSource({ a: [1, held, 2], b: [10n] })));
  await held.reached;
  assert.deepEqual((await sink.waitFor(2)).sort(), [1, 10n]);
  await assert.rejects(sink.waitFor(3, 20), /has 2 of 3 values/);
  assert.deepEqual(sink.values, []);
  held.open();
  await running;
  assert.deepEqual(sink.values.sort(), [1, 10n, 2]);
});

test("pauses and checkpoints follow virtual time, also across promises", async () => {
  const time = virtualTime(5000);
  const sink = collectingSink();
  const stop = new AbortController();
  const source = testSource(["a", pause(400), "b", pause(HOUR), "c"], { endless: true });
  const stamp = Pipeline.mapAsync((letter) => Promise.resolve(`${letter} at ${time.now}`));
  const running = time.run(into(sink, source, stamp), { stop: stop.signal });
  await time.advance(399);
  assert.deepEqual(sink.written, ["a at 5000"]);
  await time.advance(1);
  assert.deepEqual([sink.written, sink.values], [["a at 5000", "b at 5400"], []]);
  await time.advance(HOUR + 2000);
  assert.deepEqual(sink.values, ["a at 5000", "b at 5400", `c at ${5400 + HOUR}`]);
  stop.abort();
  assert.equal((await running).outcome, "stopped");
});

test("virtual time can skip every wait", async () => {
  const time = virtualTime();
  const source = testSource({ slow: [pause(HOUR), "late"], quick: [pause(10), "early"] });
  assert.deepEqual(await time.collect(source), ["early", "late"]);
  assert.equal(time.now, HOUR);
  await time.finish(Effect.runPromise(time.provide(Effect.sleep(5))));
  assert.equal(time.now, HOUR + 5);
});

test("wrong calls are refused", async () => {
  assert.throws(() => testSource({ a: 1 }), /was not given its values/);
  assert.throws(() => testSource([1], { batchSize: 0 }), /batchSize/);
  assert.throws(() => pause(), /gate\(\)/);
  await assert.rejects(virtualTime().advance(-1), /cannot advance/);
});
