import assert from "node:assert/strict";
import { test } from "node:test";
import * as Schema from "effect/Schema";
import * as fc from "fast-check";
import { IdTally } from "../../cli/inspect/ids.ts";
import { schemaCode, shapeText } from "../../cli/inspect/notation.ts";
import { ShapeLearner } from "../../cli/inspect/shape.ts";
import { TypeTally } from "../../cli/inspect/types.ts";
import { JvmBigDecimal, JvmLong } from "../../serializers/mod.ts";

const range = (length: number) => Array.from({ length }, (_, index) => index);

function faultCounts(sequenceNrs: number[]) {
  const tally = new IdTally();
  for (const sequenceNr of sequenceNrs) tally.add("id", sequenceNr);
  return tally.faults().map(({ count }) => count);
}

function shapeOf(values: unknown[]) {
  const learner = new ShapeLearner();
  for (const value of values) learner.add(value);
  return learner.finish();
}

function assertAllFit(values: unknown[]) {
  const code = `return ${schemaCode(shapeOf(values), new Set())}`;
  const schema = new Function("Schema", "JvmLong", "JvmBigDecimal", code)(Schema, JvmLong, JvmBigDecimal);
  for (const value of values) Schema.decodeUnknownSync(schema, { onExcessProperty: "error" })(value);
}

test("holes and repeats are counted exactly in any order", async () => {
  const property = fc.property(fc.array(fc.integer({ min: 1, max: 40 }), { maxLength: 60, size: "max" }), (numbers) => {
    const distinct = [...new Set(numbers)].sort((a, b) => a - b);
    const holes = distinct.filter((number, index) => index > 0 && number > distinct[index - 1] + 1).length;
    assert.deepEqual(faultCounts(numbers), [holes, numbers.length - distinct.length, 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
});

test("past the limit of gaps, an ordered id is still counted and a shuffled one is not guessed at", () => {
  const odd = range(20_000).map((n) => 2 * n + 1);
  assert.deepEqual(faultCounts(odd), [19_999, 0, 0]);
  assert.deepEqual(faultCounts(odd.toReversed()), [19_999, 0, 0]);
  assert.deepEqual(faultCounts([...odd, ...odd.map((n) => n + 1)]), [0, 0, 1]);
});

test("every value fits the Schema that was inferred from it", async () => {
  const key = fc.oneof(fc.constantFrom("a", "b", "1", "toString", "__proto__"), fc.string());
  const value = fc.anything({ key, maxDepth: 3, withBigInt: true, withDate: true, withSet: true });
  await fc.assert(fc.property(fc.array(value, { minLength: 1 }), assertAllFit), { seed: 2, numRuns: 500 });
  assertAllFit([1e18, 0.5, NaN, Uint8Array.of(1), {}]);
});

test("maps become records, and a wide class does not", () => {
  const text = (values: unknown[]) => shapeText(shapeOf(values));
  assert.equal(text(range(5000).map((n) => ({ [`k${n}`]: { n } }))), "Record<string, { n: number }>");
  assert.equal(text(range(20).map((n) => ({ [`k${n}`]: n }))), "Record<string, number>");
  assert.equal(text([{ 17: "a" }]), "Record<string, string>");
  assert.doesNotMatch(text([Object.fromEntries(range(100).map((n) => [`f${n}`, n]))]), /Record/);
});

test("shapes and types are bounded", () => {
  const tree = (depth: number, part = depth && tree(depth - 1)) =>
    Object.fromEntries(range(30).map((n) => [`f${n}`, part]));
  assert.ok(shapeText(shapeOf([tree(10)])).split(":").length < 10_000);
  assertAllFit([tree(2), { f1: { late: 1 } }]);
  const types = new TypeTally();
  for (const n of range(1500)) types.add(`T${n}`, 31, "");
  assert.deepEqual([types.reports().length, types.unlisted], [1000, 500]);
});
