import assert from "node:assert/strict";
import { test } from "node:test";
import { inferColumns, rowOf } from "../../serializers/rows.ts";

test("a row is an object's fields, without an envelope's bytes, or a single value", () => {
  assert.deepEqual(rowOf({ event: 1, serializerId: 2, raw: new Uint8Array(1) }), { event: 1, serializerId: 2 });
  assert.deepEqual(rowOf(new Map([["a", 1]])), { a: 1 });
  for (const value of [null, 1, "a", [1], new Date(0), Uint8Array.of(1)]) assert.deepEqual(rowOf(value), { value });
});

test("a column's kind holds all its values with every digit", () => {
  const kindOf = (...values) => inferColumns(values.map((value) => ({ value }))).get("value");
  assert.equal(kindOf(null, undefined), undefined);
  assert.equal(kindOf(1, null, 2n ** 62n), "integer");
  assert.equal(kindOf(1, 1.5), "float");
  assert.equal(kindOf(2n ** 62n + 1n, 1.5), "decimal");
  assert.equal(kindOf(2n ** 63n), "decimal");
  assert.equal(kindOf(1, "a"), "json");
});
