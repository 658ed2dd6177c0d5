import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import * as BigDecimal from "effect/BigDecimal";
import * as fc from "fast-check";
import { decodeValue, encodeValue } from "../../runners/state/codec.ts";

test("state comes back as it was, from well-formed text without NUL", async () => {
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.constantFrom("$", "v", "__proto__", "\0", "\ud800", '"$":'));
  const decimal = fc.tuple(fc.bigInt(), fc.nat(30)).map(([digits, scale]) => BigDecimal.make(digits, scale));
  const values = [text, fc.double(), fc.bigInt(), fc.uint8Array(), decimal, fc.date({ noInvalidDate: true })];
  values.push(fc.constantFrom(null, undefined, true, -0));
  await fc.assert(
    fc.property(fc.anything({ key: text, values, withMap: true, withSet: true, withNullPrototype: true }), (value) => {
      const stored = encodeValue(value);
      assert.ok(stored.isWellFormed() && !stored.includes("\0"));
      // Printed forms also show the order of keys, and Bun's deepEqual fails on a Map with two look-alike keys.
      assert.equal(inspect(decodeValue(stored), { depth: null }), inspect(value, { depth: null }));
    }),
    { seed: 7, numRuns: 500 },
  );
});

test("what would not come back as it was is refused", () => {
  const cycle = [];
  cycle.push(cycle);
  assert.throws(() => encodeValue({ at: new URL("file:///") }), /an instance of URL/);
  assert.throws(() => encodeValue([() => {}]), /a function/);
  assert.throws(() => encodeValue(cycle), /refers to itself/);
});
