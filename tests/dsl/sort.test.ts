import assert from "node:assert/strict";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as fc from "fast-check";
import { Sorter } from "../../dsl/sort/sorter.ts";
import { memoryCheckpoints, Pipeline, Sink, Source } from "../../mod.ts";
import { Budget } from "../../runners/state/budget.ts";
import { RunState } from "../../runners/state/run_state.ts";
import { failureOf, range, through, withLogs } from "../support/pipelines.ts";

test("a sorter equals Array.sort, through spills, merges of merges, saves and restores", () => {
  const script = fc.array(
    fc.oneof({ weight: 12, arbitrary: fc.nat(20) }, { weight: 1, arbitrary: fc.constantFrom("save", "crash") }),
    { maxLength: 400, size: "max" },
  );
  const sizes = fc.constantFrom(1, 400, 3000, 200_000);
  const compare = (a, b) => a[0] - b[0];
  const property = fc.property(script, sizes, sizes, (steps, budget, working) => {
    const stored = new Map();
    let [state, sorter, model, saved] = [undefined, undefined, [], []];
    const open = () => {
      state?.close();
      state = new RunState(true, new Budget(budget));
      sorter = new Sorter({ state: (name) => state.table("sort", name) }, compare, working);
      for (const entry of stored.values()) state.liveTables().find((t) => t.section === entry.section).restore(entry);
      model = [...saved];
    };
    open();
    steps.forEach((step, index) => {
      if (step === "crash") return open();
      if (step !== "save") return sorter.add(model[model.push([step, index]) - 1]);
      sorter.seal();
      for (const change of state.changes()) stored.set(change.section + change.key, change);
      state.saved();
      saved = [...model];
    });
    assert.deepEqual([...sorter.sorted()], model.sort(compare));
    state.close();
  });
  fc.assert(property, { seed: 5, numRuns: 150 });
});

test("sortBy orders every kind of key, both ways, and is stable", async () => {
  const decimal = BigDecimal.fromStringUnsafe;
  const numbers = [-Infinity, -2n, decimal("-1.5"), 1e-7, decimal("0.25"), 2 ** 53, 2n ** 53n + 1n, decimal("1e30")];
  const keys = [...numbers, Infinity, new Date(1), new Date(2), "", "B", "a", [], [1], [1, "a"], [1, "b"], [2n], [[0]]];
  const ranks = fc.array(fc.nat(keys.length - 1), { maxLength: 60, size: "max" });
  const property = fc.asyncProperty(ranks, fc.boolean(), async (drawn, descending) => {
    const values = drawn.map((rank, index) => ({ rank, index }));
    assert.deepEqual(
      await through(values, Pipeline.sortBy(({ rank }) => keys[rank], { descending })),
      values.toSorted((a, b) => descending ? b.rank - a.rank : a.rank - b.rank),
    );
  });
  await fc.assert(property, { seed: 5, numRuns: 60 });
});

test("a key with no place in the order is a bad value", async () => {
  for (const key of [undefined, null, NaN, new Date(NaN), {}, [1, true]]) {
    const error = await failureOf(Pipeline.collect(Pipeline.from([1]).pipe(Pipeline.sortBy(() => key))));
    assert.match(`${error.kind} ${error.message}`, /^data A sort key cannot be/);
  }
  const skipping = Pipeline.from([2, NaN, 1]).pipe(Pipeline.sortBy((n) => n, { onError: "skip" }));
  assert.deepEqual((await withLogs(Pipeline.collect(skipping))).result, [1, 2]);
});

test("sortByKey keeps two writers' rows in order, and lets go of the page", async () => {
  const page = Uint8Array.from(range(200_000));
  const events = [["b", 1, 0], ["a", 10, 0], ["a", 2, 1], ["a", 2, 0], ["a", 2, 0]].map((key, at) => ({
    persistenceId: key[0],
    sequenceNr: key[1],
    partition: key[2],
    serializerId: 4,
    raw: page.subarray(at, at + 3),
    rawMetadata: { raw: page.subarray(9, 11) },
  }));
  const sorted = await through(events, Pipeline.sortByKey());
  assert.deepEqual(sorted, [3, 4, 2, 1, 0].map((at) => events[at]));
  assert.ok(
    sorted.every(({ raw, rawMetadata }) => raw.buffer !== page.buffer && rawMetadata.raw.buffer !== page.buffer),
  );
});

test("a sort resumes from its checkpoint", async () => {
  const values = range(60).map((index) => [index * 7 % 10, index]);
  const fuses = [20, 45];
  const starts = [];
  const source = Source.make({
    name: "pairs",
    async *read(_, from = 0) {
      starts.push(from);
      for (let at = from; at < values.length; at++) {
        if (at === fuses[0]) throw new Error(`crash at ${fuses.shift()}`);
        yield { values: [values[at]], position: at + 1 };
      }
    },
  });
  const written = [];
  const job = Pipeline.from(source).pipe(
    Pipeline.sortBy(([key]) => key),
    Pipeline.to(Sink.make({ name: "list", write: (batch) => void written.push(...batch) })),
    Pipeline.provide(memoryCheckpoints()),
  );
  const run = () => Pipeline.runPromise(job, { name: "sort", checkpointEveryMs: 0 });
  await assert.rejects(run(), /crash at 20/);
  await assert.rejects(run(), /crash at 45/);
  await run();
  assert.ok(starts[2] > 20);
  assert.deepEqual(written, values.toSorted((a, b) => a[0] - b[0]));
});
