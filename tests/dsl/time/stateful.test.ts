import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { memoryCheckpoints, Pipeline } from "../../../mod.ts";
import { collectingSink } from "../../../testing/collecting_sink.ts";
import { pause } from "../../../testing/markers.ts";
import { failureOf, through, withLogs } from "../../support/pipelines.ts";
import { at, byKey, entryCounter, events, live, mishaps, PATIENT, sourceOf, survive, watch } from "./support.ts";

const count = (_, context) => void context.state++;
const time = (event) => event.timestamp;

test("each key has its own state, and a call gives any number of outputs", async () => {
  const pairs = Pipeline.stateful([], function* ({ id }, context) {
    if (context.state.push(id) < 2) return;
    yield* context.state;
    context.clear();
  });
  assert.deepEqual(await through([at(1), at(2, "b"), at(3), at(4), at(5, "b")], byKey, pairs), [1, 3, 2, 5]);
});

test("a call that fails leaves no output, state or timer", async () => {
  const step = Pipeline.stateful(0, function* ({ id }, context) {
    yield context.state += id;
    context.setTimer(Date.now() + 1e6, `t${id}`);
    assert.notEqual(id, 2);
  }, { onError: "skip", onTimer: ({ name }) => [name] });
  const { result } = await withLogs(Pipeline.collect(Pipeline.from([at(1), at(2), at(3)]).pipe(byKey, step)));
  assert.deepEqual(result, [1, 4, "t1", "t3"]);
});

test("a timer can be put off, brought forward, cancelled and repeated", async () => {
  const script = [at(100, "later"), at(300, "later"), at(900, "sooner"), at(200, "sooner"), at(50, "no"), at(0, "no")];
  const step = Pipeline.stateful(0, ({ id }, context) => id ? context.setTimer(id) : context.cancelTimer(), {
    onTimer: (timer, context) => {
      if (context.key === "later" && context.state++ === 0) context.setTimer(timer.at + 1000);
      return [`${context.key} ${context.now}`];
    },
  });
  const run = watch(live(script).pipe(byKey, step));
  assert.deepEqual([await run.after(199), await run.after(5000)], [[], ["sooner 200", "later 300", "later 1300"]]);
  await run.stop();
});

test("a key expires when it has had no value for a while, also across a resume", async () => {
  const store = memoryCheckpoints();
  const step = Pipeline.stateful(0, count, { expireAfterMs: 100, onExpire: (state, key) => [[key, state]] });
  const pipeline = live([at(0, "a"), at(0, "b"), pause(60), at(0, "a")]).pipe(byKey, step);
  const entries = entryCounter(pipeline);
  const first = watch(pipeline, { store });
  assert.deepEqual([await first.after(99), await first.after(1), entries()], [[], [["b", 1]], 2]);
  await first.stop();
  const second = watch(pipeline, { store, start: 150 });
  assert.deepEqual([await second.after(9), await second.after(1), entries()], [[], [["a", 2]], 0]);
  await second.stop();
});

test("when the input ends, timers fire once and keys expire", async () => {
  const step = Pipeline.stateful(0, (_, context) => (context.state++, context.setEventTimer(context.time + 5)), {
    time,
    onTimer: (timer, context) => (context.setEventTimer(timer.at + 5), [timer]),
    expireAfterMs: 50,
    onExpire: (state) => [state],
  });
  assert.deepEqual(await through([at(1000), at(1)], byKey, step), [{ name: "timer", at: 6, domain: "event" }, 2]);
});

/** One key's outputs, where a value sets one of three timers, and adds to a count that expires after 6 ms. */
function model(all, key, disorderMs) {
  const [outputs, timers] = [[], new Map()];
  let [watermark, state] = [-Infinity, 0];
  const fire = () => {
    for (const [name, at] of [...timers].sort(([a, x], [b, y]) => x - y || a.localeCompare(b))) {
      if (at > watermark) return;
      timers.delete(name);
      outputs.push(name === "z" ? `expired ${state}` : `${name} ${at}`);
      if (name === "z") state = 0;
    }
  };
  for (const { id, key: own, timestamp } of all) {
    watermark = Math.max(watermark, timestamp - disorderMs);
    fire();
    if (String(own) !== key || timestamp < watermark) continue;
    outputs.push(`value ${++state}`);
    timers.set(`t${id % 3}`, timestamp + id % 7).set("z", Math.max(timestamp + 6, timers.get("z") ?? -Infinity));
    fire();
  }
  watermark = Infinity;
  fire();
  return outputs;
}

test("event timers and expiry follow the model, whatever the batches and crashes", PATIENT, async () => {
  const property = fc.asyncProperty(events, fc.nat(14), mishaps, async (all, disorderMs, mishaps) => {
    const step = Pipeline.stateful(0, ({ id }, context) => {
      context.setEventTimer(context.time + id % 7, `t${id % 3}`);
      return [[context.key, `value ${++context.state}`]];
    }, {
      time,
      disorderMs,
      late: collectingSink(),
      onTimer: ({ name, at }, { key }) => [[key, `${name} ${at}`]],
      expireAfterMs: 6,
      onExpire: (state, key) => [[key, `expired ${state}`]],
    });
    const outputs = await survive(sourceOf([all], true, mishaps).pipe(byKey, step));
    for (const key of ["a", "b"]) {
      assert.deepEqual(
        outputs.filter(([own]) => String(own) === key).map(([, text]) => text),
        model(all, key, disorderMs),
      );
    }
  });
  await fc.assert(property, { seed: 6, numRuns: 70 });
});

test("mistakes are named", async () => {
  const again = (timer, context) => context.setTimer(timer.at);
  const mistakes = [
    [() => "text", {}, /did not return its outputs as a list/],
    [() => Promise.resolve([]), {}, /returned a promise/],
    [(_, context) => context.setTimer(5), {}, /nothing handles it/],
    [(_, context) => context.setTimer(NaN), { onTimer: again }, /cannot be set for NaN/],
    [(_, context) => context.setEventTimer(5), { onTimer: again }, /needs event time/],
    [(_, context) => context.setTimer(5), { onTimer: again }, /would fire for ever/],
  ];
  for (const [onValue, options, problem] of mistakes) {
    const pipeline = Pipeline.from([at(1), at(2)]).pipe(byKey, Pipeline.stateful(0, onValue, options));
    assert.match((await failureOf(Pipeline.collect(pipeline))).problem, problem);
  }
  assert.throws(() => Pipeline.stateful(0, count, { onExpire: () => [] }), /never be called/);
  assert.throws(() => Pipeline.stateful(0, count, { disorderMs: 5 }), /disorderMs needs event time/);
});
