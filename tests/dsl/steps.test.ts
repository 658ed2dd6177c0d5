import assert from "node:assert/strict";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as fc from "fast-check";
import { Pipeline, Sink } from "../../mod.ts";
import { failureOf, range, sleep, through, withLogs } from "../support/pipelines.ts";

test("any chain of steps gives what the same array methods give", async () => {
  const step = fc.oneof(
    fc.nat(9).map((n) => [Pipeline.map((x) => x + n), (xs) => xs.map((x) => x + n)]),
    fc.nat(3).map((n) => [Pipeline.filter((x) => x % (n + 2) !== 0), (xs) => xs.filter((x) => x % (n + 2) !== 0)]),
    fc.constant([Pipeline.flatMap((x) => range(x % 3)), (xs) => xs.flatMap((x) => range(x % 3))]),
    fc.nat(10_000).map((n) => [Pipeline.take(n), (xs) => xs.slice(0, n)]),
    fc.constant([Pipeline.tap(() => {}), (xs) => xs]),
    fc.nat(3).map((n) => [Pipeline.mapAsync((x) => x * 2, { concurrency: n + 1 }), (xs) => xs.map((x) => x * 2)]),
  );
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(0, 1, 50, 9000), fc.array(step, { maxLength: 5 }), async (length, steps) => {
      const expected = steps.reduce((values, [, model]) => model(values), range(length));
      assert.deepEqual(await through(range(length), ...steps.map(([real]) => real)), expected);
    }),
    { seed: 3, numRuns: 60 },
  );
});

test("take runs no earlier step on a value past its last", async () => {
  const seen = [];
  const values = await through(
    range(100),
    Pipeline.map((n) => n < 6 ? n : assert.fail("went too far")),
    Pipeline.tap((n) => seen.push(n)),
    Pipeline.filter((n) => n % 2 === 1),
    Pipeline.take(3),
  );
  assert.deepEqual([values, seen], [[1, 3, 5], range(6)]);
});

test("flatMap reads an endless iterable lazily, and closes it", async () => {
  let closed = false;
  function* forever() {
    try {
      for (let n = 0;; n++) yield n;
    } finally {
      closed = true;
    }
  }
  assert.deepEqual(await through([1], Pipeline.flatMap(forever), Pipeline.take(20_000)), range(20_000));
  assert.ok(closed);
});

test("mapAsync keeps order and its bound, with promises and with Effects", async () => {
  for (const wrap of [(work) => work(), (work) => Effect.promise(work)]) {
    let active = 0;
    let most = 0;
    const slow = (n) =>
      wrap(async () => {
        most = Math.max(most, ++active);
        await sleep(n * 7 % 5);
        active--;
        return n;
      });
    assert.deepEqual(await through(range(40), Pipeline.mapAsync(slow, { concurrency: 4 })), range(40));
    assert.equal(most, 4);
  }
});

test("a failure in mapAsync interrupts the calls under way", async () => {
  let interrupted = 0;
  const call = (n) =>
    n === 0 ? Effect.fail("refused") : Effect.onInterrupt(Effect.never, () => Effect.sync(() => interrupted++));
  const error = await failureOf(
    Pipeline.collect(Pipeline.from(range(9)).pipe(Pipeline.mapAsync(call, { concurrency: 3 }))),
  );
  assert.deepEqual([error.problem, error.cause, error.place.step, interrupted], ["refused", "refused", "mapAsync", 2]);
});

test("tap waits for a promise", async () => {
  const log = [];
  const slowly = (n) => sleep(2).then(() => log.push(n));
  await through([1, 2], Pipeline.tap(slowly), Pipeline.map((n) => assert.ok(log.includes(n))));
  assert.deepEqual(log, [1, 2]);
});

test("an async function in filter is refused, not taken for true", async () => {
  const pipeline = Pipeline.from([1]).pipe(Pipeline.filter(() => Promise.resolve(false), { onError: "skip" }));
  assert.match((await failureOf(Pipeline.collect(pipeline))).message, /returned a promise[^]*mapAsync/);
});

test("fold compares keys by value, and keeps keys of different types apart", async () => {
  const decimal = BigDecimal.fromStringUnsafe;
  const keys = [1, "1", 1n, [1], [1], { a: 1, b: 2 }, { b: 2, a: 1 }, "\0[1]", null, decimal("1.50"), decimal("1.5")];
  const counts = await through(keys, Pipeline.keyBy((key) => key), Pipeline.fold(0, (n) => n + 1));
  assert.deepEqual(counts.map(({ value }) => value), [1, 1, 1, 2, 2, 1, 1, 2]);
  assert.deepEqual(counts.slice(0, 7).map(({ key }) => key), [1, "1", 1n, [1], { a: 1, b: 2 }, "\0[1]", null]);
});

test("fold gives each key its own starting value", async () => {
  const append = (state, n) => (state.seen.push(n), state);
  assert.deepEqual(await through(range(4), Pipeline.keyBy((n) => n % 2), Pipeline.fold({ seen: [] }, append)), [
    { key: 0, value: { seen: [0, 2] } },
    { key: 1, value: { seen: [1, 3] } },
  ]);
});

test("fold without keyBy says what is missing", () => {
  assert.throws(() => Pipeline.from([1]).pipe(Pipeline.fold(0, (n) => n)), /keyBy/);
});

test("an error names the step, the split and the event that the value came from", async () => {
  const events = range(3).map((n) => ({ persistenceId: "a", sequenceNr: n + 1 }));
  const error = await failureOf(Pipeline.collect(
    Pipeline.from(events).pipe(
      Pipeline.flatMap((e) => [e.sequenceNr]),
      Pipeline.map((n) => n),
      Pipeline.map((n) => n === 2 ? JSON.parse("{") : n),
    ),
  ));
  assert.deepEqual(error.place, { step: "map#2", split: "all", persistenceId: "a", sequenceNr: 2 });
  assert.ok(error.cause instanceof SyntaxError);
});

test("onError skip counts and reports what it skips, in steps of each shape", async () => {
  const refuse = (bad) => (n) => n === bad ? assert.fail(`no ${n}`) : n;
  const written = [];
  const { result, logs } = await withLogs(Pipeline.run(
    Pipeline.from(range(6)).pipe(
      Pipeline.map(refuse(1)),
      Pipeline.flatMap((n) => [refuse(2)(n)]),
      Pipeline.mapAsync(refuse(3), { concurrency: 2 }),
      Pipeline.tap(refuse(4)),
      Pipeline.to(Sink.make({ name: "list", write: (values) => written.push(...values) })),
    ),
    { onError: "skip" },
  ));
  assert.deepEqual([written, result.read, result.written, result.skipped, logs.length], [[0, 5], 6, 2, 4, 4]);
});

test("a step's Effect gets the nearest layer after it, and a missing one is named", async () => {
  const Label = Context.Service("Label");
  const label = Pipeline.mapAsync((text) => Effect.map(Label, (own) => text + own));
  const given = (text) => Pipeline.provide(Layer.succeed(Label, text));
  assert.deepEqual(await through([""], label, given("a"), label, given("b")), ["ab"]);
  const error = await failureOf(Pipeline.collect(Pipeline.from([""]).pipe(label)));
  assert.deepEqual([error.kind, error.problem], ["usage", "No layer provides the service Label"]);
});
