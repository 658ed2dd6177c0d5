import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { Checkpoints, memoryCheckpoints, Pipeline, Source, TailraceError } from "../../mod.ts";
import { movePosition } from "../../runners/checkpoint/move.ts";
import { recordText } from "../../runners/checkpoint/record.ts";
import { resetCheckpoint } from "../../runners/checkpoint/reset.ts";
import { failureOf, range, withLogs } from "../support/pipelines.ts";

const sinkOf = (name, writer, identity) => ({
  name,
  identity,
  guarantee: "exactly-once",
  open: () => Effect.succeed({ write: () => Effect.void, ...writer }),
});

/** A store, and runs over it that stop after one value. */
function bench() {
  const layer = memoryCheckpoints();
  const store = Effect.runSync(Effect.provide(Checkpoints, layer));
  const values = [];
  const run = (steps, { endless = false, prepare } = {}) => {
    const stop = new AbortController();
    const read = (_, from = 0) => range(5).map((n) => ({ values: [from + n], position: from + n + 1 }));
    const write = (batch) => Effect.sync(() => (values.push(...batch), stop.abort()));
    const job = Pipeline.from(Source.make({ name: "numbers", endless, read }))
      .pipe(...steps, Pipeline.to(sinkOf("out", { write, prepare })), Pipeline.provide(layer));
    return Pipeline.run(job, { name: "job", copies: 1, stop: stop.signal });
  };
  const head = () => Effect.runSync(store.head("job"));
  const rewrite = (change) => {
    const { revision, record } = head();
    Effect.runSync(
      store.save("job", { expected: revision, record: recordText(change(JSON.parse(record))), changes: [] }),
    );
  };
  return { store, values, run, head, rewrite };
}

const sums = [Pipeline.keyBy(() => 0), Pipeline.scan(10, (sum, n) => sum + n), Pipeline.map(({ value }) => value)];
const raised = (id) => (record) => ({
  ...record,
  plan: record.plan.map((node) => node.id === id ? { ...node, version: 2, identity: "other" } : node),
});

test("a newer format, and a newer version of a source, step or sink, are refused and left alone", async () => {
  for (const change of [(record) => ({ ...record, format: 2 }), ...["numbers", "scan", "out"].map(raised)]) {
    const { run, head, rewrite } = bench();
    await withLogs(run(sums));
    rewrite(change);
    const before = head();
    assert.match((await failureOf(run(sums))).problem, /written by a newer Tailrace/);
    assert.deepEqual(head(), before);
  }
});

test("set and reset leave a newer checkpoint alone, even with force", async () => {
  const wording = { sources: { numbers: { describe: () => ({ text: "" }), parse: Number } } };
  for (const change of [(record) => ({ ...record, format: 2 }), raised("numbers")]) {
    const { store, run, head, rewrite } = bench();
    await withLogs(run([]));
    rewrite(change);
    const before = head();
    const move = movePosition(store, "job", wording, { to: "3", force: true });
    for (const command of [move, resetCheckpoint(store, "job", wording, true)]) {
      assert.match((await failureOf(command)).problem, /written by a newer Tailrace/);
    }
    assert.deepEqual(head(), before);
  }
});

test("neither Pipeline.copies nor the order of the saved nodes stands in the way of a resume", async () => {
  const { values, run, rewrite } = bench();
  await withLogs(run(sums));
  await withLogs(run([Pipeline.copies(3), ...sums]));
  rewrite((record) => ({ ...record, plan: record.plan.toReversed() }));
  await withLogs(run(sums));
  assert.deepEqual(values, [10, 11, 13]);
});

test("a side sink keeps its commit when an earlier step begins to use it, and cannot be swapped", async () => {
  const resumedWith = [];
  const writer = { start: (resumed) => Effect.sync(() => resumedWith.push(resumed)), prepare: () => Effect.succeed(7) };
  const to = (name) => ({ onError: { deadLetters: sinkOf(name, writer, "place") } });
  const steps = (first, second) => [Pipeline.filter(() => true, first), Pipeline.map((n) => n, second)];
  const { run } = bench();
  await withLogs(run(steps(undefined, to("letters"))));
  await withLogs(run(steps(to("letters"), to("letters"))));
  assert.deepEqual(resumedWith, [undefined, 7]);
  assert.match((await failureOf(run(steps(to("other"))))).problem, /sink filter\/deadLetters, "place", which is gone/);
});

test("a source that was read up to an end cannot go on as an endless one", async () => {
  const { run } = bench();
  await withLogs(run([]));
  assert.match((await failureOf(run([], { endless: true }))).problem, /numbers read up to an end/);
});

test("a rollback before the first save after a reset is not taken for another runner", async () => {
  const { store, values, run } = bench();
  await withLogs(run([]));
  await withLogs(resetCheckpoint(store, "job", {}, true));
  let calls = 0;
  const lost = new TailraceError({ kind: "rolledBack", problem: "The connection broke" });
  await withLogs(run([], { prepare: () => calls++ === 0 ? lost : Effect.succeed(null) }));
  assert.deepEqual(values, [0, 0]);
});
