import assert from "node:assert/strict";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as fc from "fast-check";
import { Pipeline, Source } from "../../mod.ts";
import { disturbances, disturbed } from "../support/crashing.ts";
import { failureOf, range, through, withLogs } from "../support/pipelines.ts";

const { Aggregator } = Pipeline;
const SEEDED = { seed: 5, numRuns: 100 };
const same = (value) => value;
const decimal = BigDecimal.fromStringUnsafe;
const rows = fc.array(fc.record({ k: fc.nat(3), n: fc.integer({ min: -5, max: 5 }) }, { noNullPrototype: true }), {
  maxLength: 40,
  size: "max",
});
const numbersOf = (group) => group.map(({ n }) => n);
const byKey = (results) => results.toSorted((a, b) => a.key.k - b.key.k);
const groupsOf = (values) => [...Map.groupBy(values, ({ k }) => k)].map(([k, group]) => [{ k }, group]);
const keyed = Pipeline.keyBy(({ k }) => ({ k }));
const sumOf = async (terms) => (await through(terms, Pipeline.sum(same)))[0];

test("each aggregate equals its model, whatever the batches and crashes", async () => {
  const models = [
    [Pipeline.count(), (group) => group.length],
    [Pipeline.sum(({ n }) => n / 10), (group) => numbersOf(group).reduce((a, b) => a + b) / 10],
    [Pipeline.min(({ n }) => n), (group) => Math.min(...numbersOf(group))],
    [Pipeline.max(({ n }) => n), (group) => Math.max(...numbersOf(group))],
    [
      Pipeline.topK(3, ({ n }) => Math.abs(n)),
      (group) => group.toSorted((a, b) => Math.abs(b.n) - Math.abs(a.n) || a.k - b.k || a.n - b.n).slice(0, 3),
    ],
    [Pipeline.aggregate(Aggregator.toArray()), same],
  ];
  const property = fc.asyncProperty(
    rows,
    disturbances,
    fc.constantFrom(...models),
    async (values, how, [step, model]) => {
      const expected = groupsOf(values).map(([key, group]) => ({ key, value: model(group) }));
      assert.deepEqual(byKey(await disturbed(values, how, keyed, step)), byKey(expected));
      if (values.length > 0) assert.deepEqual(await disturbed(values, how, step), [model(values)]);
    },
  );
  await fc.assert(property, { ...SEEDED, numRuns: 50 });
});

test("an empty input has a count, a sum and a top, but no minimum and no keys", async () => {
  const steps = [Pipeline.count(), Pipeline.sum(same), Pipeline.topK(1, same), Pipeline.min(same)];
  assert.deepEqual(await Promise.all(steps.map((step) => through([], step))), [[0], [0], [[]], []]);
  assert.deepEqual(await through([], keyed, Pipeline.count()), []);
});

test("a sum loses no digit", async () => {
  const most = Number.MAX_SAFE_INTEGER;
  assert.equal(await sumOf([0.1, 0.2]), 0.3);
  assert.equal(await sumOf([most, 2, -most]), 2);
  assert.equal(await sumOf([1e300, 1e-300, -1e300]), 1e-300);
  assert.equal(await sumOf([most, 2n]), 2n ** 53n + 1n);
  assert.equal(await sumOf([10n ** 30n, 10n ** 30n]), 2n * 10n ** 30n);
  assert.equal(await sumOf(range(100).map(() => 999_999_999.01)), 99_999_999_901);
  const mixed = await sumOf([decimal("0.00000000000000000001"), 0.1, 10n ** 20n]);
  assert.ok(BigDecimal.equals(mixed, decimal("100000000000000000000.10000000000000000001")));
  await assert.rejects(sumOf([most, 2]), /9007199254740993 is too large.*\n.*\n.*bigint/);
});

test("a sum is the same however its terms are grouped", () => {
  const term = fc.oneof(
    fc.double({ min: -1e13, max: 1e13, noNaN: true }),
    fc.integer().map((n) => n / 100),
    fc.integer(),
  );
  const sum = Aggregator.sum(same);
  const property = fc.property(fc.array(fc.array(term)), (parts) => {
    const states = parts.map((part) => part.reduce(sum.add, sum.initial()));
    const exact = BigDecimal.sumAll(parts.flat().map((n) => decimal(String(n))));
    assert.equal(sum.result(states.reduceRight(sum.merge, sum.initial())), Number(BigDecimal.format(exact)));
  });
  fc.assert(property, { ...SEEDED, numRuns: 500 });
});

test("kinds of number rank together, and ties do not depend on order", async () => {
  const wide = [2 ** 53, 2n ** 53n + 1n, decimal("9007199254740992.5"), -Infinity];
  assert.deepEqual(await through(wide, Pipeline.max(same)), [2n ** 53n + 1n]);
  const top = Aggregator.topK(3, () => 0);
  const anything = fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true });
  const property = fc.property(fc.array(anything), (values) => {
    const [forth, back] = [values, values.toReversed()].map((all) => top.result(all.reduce(top.add, top.initial())));
    assert.deepEqual(forth, back);
  });
  fc.assert(property, SEEDED);
});

test("a value that cannot be summed or ranked fails, or is skipped alone", async () => {
  for (const step of [Pipeline.sum, Pipeline.min]) {
    await assert.rejects(through([1, undefined], step(same)), /cannot .* undefined/);
    const skipping = Pipeline.from([NaN, 3, null]).pipe(step(same, { onError: "skip" }));
    assert.deepEqual((await withLogs(Pipeline.collect(skipping))).result, [3]);
  }
});

test("values are combined before the keyed step, in bounded memory", async () => {
  let merges = 0;
  const counting = Pipeline.aggregate({ ...Aggregator.count(), merge: (a, b) => (merges++, a + b) });
  await through(range(10_000), Pipeline.keyBy((n) => [n % 10]), counting);
  assert.ok(merges < 1000);
  merges = 0;
  const counts = await through(range(100_000), Pipeline.keyBy((n) => n % 50_000), counting);
  assert.deepEqual([counts.length, counts.every(({ value }) => value === 2), merges], [50_000, true, 50_000]);
});

test("keys that only look alike stay apart", async () => {
  const keys =
    () => [1, "1", 1n, [1], ["1"], [1n], [[1]], { 0: 1 }, ["a,b"], ["a", "b"], null, undefined, [null], new Set([1])];
  const counts = await through([...keys(), ...keys()], Pipeline.keyBy(same), Pipeline.count());
  assert.deepEqual(counts.map(({ value }) => value), keys().map(() => 2));
});

test("an aggregate refuses an endless input and a wrong call", async () => {
  const endless = Pipeline.from(Source.fromIterable([1], { endless: true })).pipe(Pipeline.count());
  assert.match((await failureOf(Pipeline.collect(endless))).message, /count waits for the end/);
  assert.throws(() => Pipeline.aggregate(Aggregator.count), /not given an aggregator/);
  assert.throws(() => Pipeline.topK(0, same), /cannot be 0/);
});

test("scan gives each state as it was, though the function changes it in place", async () => {
  const collecting = Pipeline.scan([], (all, { n }) => (all.push(n), all));
  const property = fc.asyncProperty(rows, disturbances, async (values, how) => {
    const upTo = (index) => values.slice(0, index + 1);
    assert.deepEqual(
      await disturbed(values, how, keyed, collecting),
      values.map(({ k }, index) => ({ key: { k }, value: numbersOf(upTo(index).filter((row) => row.k === k)) })),
    );
    assert.deepEqual(await disturbed(values, how, collecting), values.map((_, index) => numbersOf(upTo(index))));
  });
  await fc.assert(property, { ...SEEDED, numRuns: 40 });
});

test("count windows equal their model", async () => {
  const count = fc.integer({ min: 1, max: 6 });
  const shapes = fc.record({ size: count, slide: count, partial: fc.boolean() });
  const property = fc.asyncProperty(rows, disturbances, shapes, async (values, how, { size, slide, partial }) => {
    const expected = groupsOf(values).flatMap(([key, group]) => {
      const windows = [];
      for (let start = 0, covered = 0; start < group.length && covered < group.length; start += slide) {
        covered = start + size;
        if (partial || covered <= group.length) windows.push({ key, value: group.slice(start, covered) });
      }
      return windows;
    });
    const step = Pipeline.countWindow(size, Aggregator.toArray(), { slide, partial });
    assert.deepEqual(byKey(await disturbed(values, how, keyed, step)), byKey(expected));
  });
  await fc.assert(property, { ...SEEDED, numRuns: 120 });
});

test("a window whose result fails is never skipped", async () => {
  const broken = { ...Aggregator.count(), result: () => assert.fail("no result") };
  await assert.rejects(through([1, 2], Pipeline.countWindow(2, broken, { onError: "skip" })), /no result/);
});
