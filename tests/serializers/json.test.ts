import assert from "node:assert/strict";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as fc from "fast-check";
import { parseExactly } from "../../serializers/json/exact_parser.ts";
import { parseJson, parseJsonBytes } from "../../serializers/json/parse.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { dataError, hex, seeded } from "./support.ts";

test("a number is a number only if it prints back as the same value", () => {
  assert.deepEqual(parseJson("[24.0,1E+3,273.150,0.30000000000000004,9007199254740992,0e999,9007199254740993]"), [
    ...[24, 1000, 273.15, 0.1 + 0.2, 2 ** 53, 0],
    9007199254740993n,
  ]);
  for (const text of ["0.10000000000000000001", "1E+400", "-1E-400", "1E+999999999", "4.9E-324"]) {
    assert.ok(BigDecimal.isBigDecimal(parseJson(text)), text);
    assert.equal(stringifyJson(parseJson(text)), text);
  }
});

test("the scan finds a wide number wherever it lies", async () => {
  const token = fc.stringMatching(/^-?[1-9]\d{0,20}(\.\d{1,20})?([eE][+-]?\d{1,3})?$/);
  const filler = fc.stringMatching(/^[a-f0-9:, -]{0,40}$/).map((text) => `"${text}"`);
  const document = fc.array(fc.oneof(token, filler)).map((items) => `[${items}]`);
  await fc.assert(
    fc.property(fc.oneof(token, document), (text) => assert.deepEqual(parseJson(text), parseExactly(text))),
    { ...seeded, numRuns: 2000 },
  );
});

test("ordinary JSON reads and prints as the runtime does it", async () => {
  await fc.assert(
    fc.property(fc.json({ stringUnit: "binary" }), (text) => {
      assert.deepEqual(parseExactly(text), JSON.parse(text));
      assert.equal(stringifyJson(parseJson(text)), text);
    }),
    seeded,
  );
});

test("__proto__ is only a key", () => {
  for (const text of ['{"__proto__":{"a":1}}', '{"__proto__":{"a":9007199254740993}}']) {
    assert.equal(Object.getPrototypeOf(parseJson(text)), Object.prototype);
    assert.equal(stringifyJson(parseJson(text)), text);
  }
});

test("faults and limits give the byte offset", () => {
  assert.throws(() => parseJson('{"é":}'), dataError(/expected a value.* at byte 6/));
  assert.throws(() => parseJsonBytes(hex("22 61 efbf 22")), dataError(/UTF-8 at byte 2/));
  assert.throws(() => parseJson("[".repeat(1001) + "]".repeat(1001)), dataError(/1000 levels at byte 1000/));
  assert.throws(() => parseJson("1".repeat(1e6)), dataError(/10000 digits/));
  assert.throws(() => parseJson("1e99999999999"), dataError(/exponent/));
  const deepest = "[".repeat(1000) + "]".repeat(1000);
  assert.equal(stringifyJson({ event: parseJson(deepest) }), `{"event":${deepest}}`);
});

test("values that JSON lacks are printed, and stored bytes are not", () => {
  const envelope = { serializerId: 4, raw: hex("01"), rawMetadata: {}, event: { raw: hex("0102fd") } };
  assert.equal(
    stringifyJson([new Map([[1, new Set([NaN, -Infinity])]]), new Date(0), undefined, { envelope }]),
    '[{"1":["NaN","-Infinity"]},"1970-01-01T00:00:00.000Z",null,{"envelope":{"serializerId":4,"event":{"raw":"AQL9"}}}]',
  );
  assert.deepEqual(envelope.event.raw, hex("0102fd"));
  const cycle: unknown[] = [];
  cycle.push(cycle, cycle);
  assert.throws(() => stringifyJson(cycle), dataError(/cycle/));
});

test("UTF-8 is read exactly as a strict decoder reads it", async () => {
  const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  const piece = fc.constantFrom("61", "efbbbf", "efbfbd", "f09f9880", "c3a9", "c3", "80", "c080", "eda080", "f4908080");
  await fc.assert(
    fc.property(fc.array(piece, { maxLength: 4 }), (pieces) => {
      const bytes = hex(`22${pieces.join("")}22`);
      let text;
      try {
        text = strict.decode(bytes);
      } catch {
        return assert.throws(() => parseJsonBytes(bytes), dataError(/Invalid UTF-8 at byte/));
      }
      assert.equal(parseJsonBytes(bytes), text.slice(1, -1));
    }),
    seeded,
  );
});
