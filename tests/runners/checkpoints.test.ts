import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import * as fc from "fast-check";
import { Checkpoints, memoryCheckpoints, Pipeline, TailraceError } from "../../mod.ts";
import { failureOf, range, withLogs } from "../support/pipelines.ts";

const EAGER = { name: "job", checkpointEveryMs: 0 };

/** Three splits of 0..11, and a second round with 100 and 101. `visit` is called before each batch. */
function numbers(visit = () => {}) {
  const reader = {
    splits: Effect.succeed(range(3).map((n) => ({ id: `s${n}`, spec: range(4).map((i) => n * 4 + i) }))),
    read: ({ spec }, from = 0) =>
      Stream.fromIterable(range(spec.length).slice(from)).pipe(
        Stream.rechunk(1),
        Stream.map((i) => (visit(), { values: [spec[i]], position: i + 1, notes: spec[i] === 5 ? [["n", 100]] : [] })),
      ),
    nextRound: (notes) => Effect.succeed([{ id: "s0", spec: [notes.get("n"), 101] }]),
  };
  return Pipeline.from({ name: "numbers", endless: false, open: Effect.succeed(reader) });
}

/** A two-phase sink over an array. `visit` is called on both sides of each step of a commit. */
function ledger(visit = () => {}) {
  const visible = [];
  const open = () => {
    let staged = [];
    let offset = 0;
    const step = (work) => Effect.sync(() => (visit(), [work(), visit()][0]));
    return Effect.succeed({
      start: (resumed) => step(() => offset = resumed ? resumed.offset + resumed.values.length : 0),
      write: (values) => step(() => staged.push(...values)),
      prepare: () =>
        step(() => {
          const prepared = { offset, values: staged };
          offset += staged.length;
          staged = [];
          return prepared;
        }),
      commit: ({ offset, values }) => step(() => visible.splice(offset, values.length, ...values)),
    });
  };
  return { visible, to: Pipeline.to({ name: "ledger", guarantee: "exactly-once", open }) };
}

const sums = [Pipeline.keyBy((n) => [n % 2]), Pipeline.fold(0, (sum, n) => sum + n)];

test("a crash at any step gives the result of no crash", async () => {
  const plans = [
    [[], (values) => assert.deepEqual(values.toSorted((a, b) => a - b), [...range(12), 100, 101])],
    [sums, (values) => assert.deepEqual(values.map(({ value }) => value).sort(), [130, 137])],
    [[Pipeline.take(9)], (values) => assert.deepEqual([values.length, new Set(values).size], [9, 9])],
  ];
  const property = fc.asyncProperty(fc.constantFrom(...plans), fc.array(fc.nat(90)), async ([steps, check], fuses) => {
    let fuse;
    const visit = () => assert.notEqual(fuse--, 0, "crash");
    const { visible, to } = ledger(visit);
    const job = numbers(visit).pipe(...steps, to, Pipeline.provide(memoryCheckpoints()));
    for (fuse of fuses) await Pipeline.runPromise(job, EAGER).catch((error) => assert.match(error.message, /^crash/));
    fuse = -1;
    assert.equal((await Pipeline.runPromise(job, EAGER)).guarantee, "exactly-once");
    check(visible);
  });
  await fc.assert(property, { seed: 5, numRuns: 100 });
});

test("a stop saves, the next run goes on, and a third does nothing", async () => {
  const stop = new AbortController();
  const { visible, to } = ledger();
  const job = numbers().pipe(
    Pipeline.tap((n) => n === 6 && stop.abort()),
    ...sums,
    to,
    Pipeline.provide(memoryCheckpoints()),
  );
  const first = await Pipeline.runPromise(job, { name: "job", stop: stop.signal });
  assert.deepEqual([first.outcome, visible], ["stopped", []]);
  const second = await Pipeline.runPromise(job, { name: "job" });
  assert.deepEqual([second.outcome, first.read + second.read, second.written], ["finished", 14, 2]);
  const third = await Pipeline.runPromise(job, { name: "job" });
  assert.deepEqual([third.outcome, third.read, visible.length], ["already-finished", 0, 2]);
});

test("a bounded run without checkpoints commits nothing unless it finishes", async () => {
  const stop = new AbortController();
  const { visible, to } = ledger();
  const job = numbers().pipe(Pipeline.tap((n) => n === 100 && stop.abort()), to);
  const { outcome, guarantee } = await Pipeline.runPromise(job, { checkpointEveryMs: 0, stop: stop.signal });
  assert.deepEqual([outcome, guarantee, visible], ["stopped", "none", []]);
});

test("of two runners with one name, the older stops before it commits again", async () => {
  const { visible, to } = ledger();
  const store = Pipeline.provide(memoryCheckpoints());
  const job = (onValue) => numbers().pipe(Pipeline.tap(onValue), to, store);
  const older = job((n) => n === 6 ? Pipeline.run(job(() => {}), EAGER) : undefined);
  assert.match((await failureOf(Pipeline.run(older, EAGER))).problem, /Another runner has taken over the name "job"/);
  assert.deepEqual(visible.toSorted((a, b) => a - b), [...range(12), 100, 101]);
});

test("a save whose answer was lost is not taken for another runner's", async () => {
  const store = await Effect.runPromise(Effect.provide(Checkpoints, memoryCheckpoints()));
  let saves = 0;
  const lost = new TailraceError({ kind: "unavailable", problem: "No answer" });
  const save = (...call) => Effect.tap(store.save(...call), () => ++saves === 3 ? lost : Effect.void);
  const { visible, to } = ledger();
  const job = numbers().pipe(to, Pipeline.provide(Layer.succeed(Checkpoints, { ...store, save })));
  const { logs } = await withLogs(Pipeline.run(job, EAGER));
  assert.deepEqual([visible.length, logs.length], [14, 1]);
});

test("another plan, another source, a newer format and a corrupt record are refused", async () => {
  const layer = memoryCheckpoints();
  const run = (values, ...steps) =>
    Pipeline.run(Pipeline.from(values).pipe(...steps, ledger().to, Pipeline.provide(layer)), EAGER);
  await Effect.runPromise(run([1]));
  assert.match(
    (await failureOf(run([1], Pipeline.take(1)))).message,
    /array > ledger; .* array > take > ledger\n.*name/,
  );
  assert.match((await failureOf(run([1, 2]))).problem, /array was {"length":1}; now it is {"length":2}/);
  for (const [record, expected] of [['{"format":99}', /format 99[^]*Upgrade/], ['{"form', /corrupt/]]) {
    await Effect.runPromise(Effect.provide(
      Effect.gen(function* () {
        const store = yield* Checkpoints;
        yield* store.save("job", { expected: (yield* store.head("job")).revision, record, changes: [] });
      }),
      layer,
    ));
    assert.match((await failureOf(run([1]))).message, expected);
  }
});

test("checkpoints need a name, and a source with positions", async () => {
  const job = (input) => Pipeline.from(input).pipe(ledger().to, Pipeline.provide(memoryCheckpoints()));
  assert.match((await failureOf(Pipeline.run(job([1])))).problem, /needs a name/);
  assert.match((await failureOf(Pipeline.run(job(new Set([1])), EAGER))).problem, /has no positions/);
});

test("a split's memory is in step with its batches, while reading ahead and after a crash", async () => {
  const read = ({ id }, _, memory) =>
    Stream.unfold(null, () =>
      Effect.sync(() => {
        const n = memory.get("next") ?? 0;
        assert.deepEqual([...memory.entries()].map(([key]) => key).sort(), n === 0 ? [] : [`at ${n}`, "next"]);
        const remember = [["next", n + 1], [`at ${n}`, null], [`at ${n + 1}`, true]];
        return n < 6 ? [{ values: [id + n], position: null, remember }, null] : undefined;
      }));
  const splits = Effect.succeed([{ id: "a", spec: null }, { id: "b", spec: null }]);
  const { visible, to } = ledger();
  let calls = 0;
  const job = Pipeline.from({ name: "memory", endless: false, open: Effect.succeed({ splits, read }) }).pipe(
    Pipeline.tap(() => assert.notEqual(++calls, 5, "crash")),
    to,
    Pipeline.provide(memoryCheckpoints()),
  );
  await assert.rejects(Pipeline.runPromise(job, EAGER), /crash/);
  await Pipeline.runPromise(job, EAGER);
  assert.deepEqual(visible.toSorted(), ["a", "b"].flatMap((id) => range(6).map((n) => id + n)));
});
