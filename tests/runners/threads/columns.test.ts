import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { encodeValue } from "../../../runners/state/codec.ts";
import { decodeValues, encodeValues } from "../../../runners/threads/columns.ts";

const anything = fc.anything({ withBigInt: true, withMap: true, withDate: true, withNullPrototype: true, maxDepth: 2 });
const kinds = [fc.constantFrom("a", "b"), fc.constant(undefined), fc.double(), fc.uint8Array(), fc.integer(), anything];
const name = fc.oneof(fc.string(), fc.constantFrom("$", "__proto__", "1", '"}); throw 1; ({"', "\u2028"));
const shape = (depth) =>
  fc.array(
    fc.tuple(name, depth > 0 ? fc.oneof(fc.constantFrom(...kinds), shape(depth - 1)) : fc.constantFrom(...kinds)),
    { maxLength: 4 },
  )
    .map((fields) =>
      fc.tuple(...fields.map(([, kind]) => kind)).map((row) =>
        Object.fromEntries(fields.map(([key], at) => [key, row[at]]))
      )
    );

test("values come back from columns as they do from the state's codec", async () => {
  const rows = shape(2).chain((row) => fc.tuple(fc.array(row, { minLength: 8 }), fc.array(anything, { maxLength: 1 })));
  await fc.assert(
    fc.property(rows, ([alike, odd]) => {
      for (const values of [alike, [...alike, ...odd], odd]) {
        assert.equal(encodeValue(decodeValues(encodeValues(values))), encodeValue(values));
      }
    }),
    { seed: 9, numRuns: 400 },
  );
});
