import assert from "node:assert/strict";
import { test } from "node:test";
import { memoryCheckpoints, Pipeline } from "../../../mod.ts";
import { collectingSink } from "../../../testing/collecting_sink.ts";
import { pause } from "../../../testing/markers.ts";
import { testSource } from "../../../testing/test_source.ts";
import { range, withLogs } from "../../support/pipelines.ts";
import { at, byKey, entryCounter, ids, live, watch } from "./support.ts";

const TIMING = { disorderMs: 0, idleMs: 1000 };
const tens = (options) => (self) =>
  self.pipe(byKey, Pipeline.tumblingWindow(10, ids, { ...TIMING, ...options }), Pipeline.map(({ value }) => value));

test("a silent split holds time back until it is idle, and again once it is back", async () => {
  const busy = [at(1), at(15), pause(900), at(16), pause(900), at(45)];
  const run = watch(live({ busy, quiet: [pause(1500), at(21)] }).pipe(tens()));
  assert.deepEqual(await run.after(999), []);
  assert.deepEqual(await run.after(1), [[1]]);
  assert.deepEqual(await run.after(800), [[15, 16]]);
  assert.deepEqual(await run.after(699), []);
  assert.deepEqual(await run.after(1), [[21]]);
  assert.deepEqual(await run.after(100_000), []);
  await run.stop();
});

test("by default time waits 30 seconds for a split, and 5 for disorder", async () => {
  const source = live({ a: [at(1), at(11), at(5019)], b: [] });
  const run = watch(source.pipe(tens({ disorderMs: undefined, idleMs: undefined })));
  assert.deepEqual([await run.after(29_999), await run.after(1)], [[], [[1]]]);
  await run.stop();
});

test("time stands still while a bounded input is open", async () => {
  const history = Pipeline.from(testSource([at(31), pause(5000), at(2)]));
  const run = watch(Pipeline.merge(history, live([at(1), at(25)])).pipe(tens()));
  assert.deepEqual([await run.after(4999), await run.after(1)], [[], [[1, 2], [25]]]);
  await run.stop();
});

test("the watermark does not go back after a resume", async () => {
  const store = memoryCheckpoints();
  const late = collectingSink();
  const windows = live({ a: [at(1), at(25)], b: [pause(2000), at(3)] }).pipe(tens({ late }));
  const first = watch(windows, { store });
  assert.deepEqual(await first.after(1000), [[1]]);
  await first.stop();
  const second = watch(windows, { store });
  assert.deepEqual([await second.after(5000), late.written], [[], [at(3)]]);
  await second.stop();
});

test("of two paths from one source, the first does not make the second late", async () => {
  const source = live(range(26).map((time) => at(time)), { batchSize: 100 });
  const [even, odd] = [0, 1].map((rest) => source.pipe(Pipeline.filter(({ id }) => id % 2 === rest)));
  const run = watch(Pipeline.merge(even, odd).pipe(tens()));
  assert.deepEqual((await run.after(0)).map((value) => value.length), [10, 10]);
  await run.stop();
});

test("windows can be windowed again", async () => {
  const run = watch(
    live(range(50).map((time) => at(time))).pipe(
      byKey,
      Pipeline.tumblingWindow(10, ids, TIMING),
      Pipeline.map(({ start }) => at(start)),
      byKey,
      Pipeline.tumblingWindow(20, ids, TIMING),
    ),
  );
  assert.deepEqual(await run.after(0), [{ key: "k", start: 0, end: 20, value: [0, 10] }]);
  await run.stop();
});

test("what the watermark has passed is forgotten, also within a session that never ends", async () => {
  const options = { ...TIMING, allowedLatenessMs: 10 };
  const source = () => live(range(2000).map((time) => at(time)), { batchSize: 100 }).pipe(byKey);
  const steps = [
    [Pipeline.slidingWindow(10, 5, ids, options), 4],
    [Pipeline.sessionWindow(5, ids, options), 3],
    [Pipeline.leftJoin(source(), { ...TIMING, withinMs: 2 }), 12],
  ];
  for (const [step, expected] of steps) {
    const pipeline = source().pipe(step);
    const entries = entryCounter(pipeline);
    const run = watch(pipeline);
    await run.after(0);
    assert.equal(entries(), expected);
    await run.stop();
  }
});

test("a stop without checkpoints says that open windows are lost", async () => {
  const stop = new AbortController();
  const windows = live([at(1), at(15)]).pipe(tens(), Pipeline.tap(() => stop.abort()));
  const { result, logs } = await withLogs(Pipeline.collect(windows, { stop: stop.signal }));
  assert.deepEqual(result, [[1]]);
  assert.match(logs.join(), /tumblingWindow: Stopped while results were waiting/);
});

test("a busy split whose values are all dropped on the way does not hold time back", async () => {
  const noise = [at(0), pause(600), at(0), pause(600), at(0), pause(600), at(0)];
  const run = watch(
    live({ wanted: [at(1), at(15), pause(900), at(16)], noise }).pipe(Pipeline.filter((e) => e.id > 0), tens()),
  );
  assert.deepEqual([await run.after(900), await run.after(400)], [[], [[1]]]);
  await run.stop();
});
