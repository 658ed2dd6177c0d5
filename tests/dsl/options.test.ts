import assert from "node:assert/strict";
import { test } from "node:test";
import { Pipeline, Sink, Source } from "../../mod.ts";

const same = (value) => value;
const count = Pipeline.Aggregator.count();
const keyed = Pipeline.from([{ timestamp: 1 }]).pipe(Pipeline.keyBy(() => "a"));
const job = keyed.pipe(Pipeline.forEach(same));

/** The arguments of each step that come before its options, and the options that it cannot do without. */
const STEPS = {
  map: [[same]],
  filter: [[same]],
  flatMap: [[() => []]],
  mapAsync: [[same]],
  tap: [[same]],
  decode: [[{}]],
  fold: [[0, same]],
  scan: [[0, same]],
  sortBy: [[same]],
  aggregate: [[count]],
  count: [[]],
  sum: [[same]],
  min: [[same]],
  max: [[same]],
  topK: [[1, same]],
  batch: [[], { size: 1 }],
  countWindow: [[2, count]],
  deduplicate: [[]],
  forEach: [[same]],
  forEachBatch: [[same]],
  throttle: [[], { perSecond: 1 }],
  cache: [[]],
  lookup: [[new Map()], { by: same }],
  tumblingWindow: [[10, count]],
  slidingWindow: [[10, 5, count]],
  sessionWindow: [[10, count]],
  join: [[keyed], { withinMs: 1 }],
  leftJoin: [[keyed], { withinMs: 1 }],
  stateful: [[0, () => {}]],
};

test("every step refuses an option that it does not have", () => {
  for (const [name, [before, needed]] of Object.entries(STEPS)) {
    const call = () => keyed.pipe(Pipeline[name](...before, { ...needed, colour: "red" }));
    assert.throws(call, { kind: "usage", message: /has no option "colour"/ }, name);
  }
});

test("runs, sources and sinks refuse a misspelt option, and name the right one", async () => {
  await assert.rejects(Pipeline.runPromise(job, { checkpointEveryMS: 1 }), /"checkpointEveryMS".*checkpointEveryMs/s);
  await assert.rejects(Pipeline.collectPromise(keyed, { onErorr: "skip" }), /"onErorr".*onError/s);
  await assert.rejects(async () => {
    for await (const _ of Pipeline.toAsyncIterable(keyed, { onErorr: "skip" }));
  }, /"onErorr".*onError/s);
  assert.throws(() => Source.make({ name: "a", read: () => [], split: () => [] }), /"split".*splits/s);
  assert.throws(() => Sink.make({ name: "a", write: same, flsuh: same }), /"flsuh".*flush/s);
});
