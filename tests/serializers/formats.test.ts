import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { jackson } from "../../serializers/jackson/serializers.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { cbor, json, msgpack } from "../../serializers/mod.ts";
import { assertSurvivesDamage, builtIn, dataError, hex, seeded, utf8 } from "./support.ts";

const pack = msgpack({ id: 1 });
const fromCbor = (text: string) => builtIn.decode(33, "a.B", hex(text));
const fromMsgpack = (text: string) => pack.decode(hex(text), "");
const LZ4 = "87d96df6 0000001b 2f 2261 0100 01 50 6161616122";

test("primitives have Akka's bytes", () => {
  const cases: Array<[number, string, unknown]> = [
    [0, "", null],
    [4, "01ff", hex("01ff")],
    [21, "", hex("")],
    [18, "ffffffffffffff7f", 2n ** 63n - 1n],
    [18, "feffffffffffffff", -2],
    [18, "1800000000000010", 1152921504606847000],
    [19, "00000080", -(2 ** 31)],
    [20, "efbbbf c3a9", "\ufeffé"],
    [35, "01", true],
  ];
  for (const [id, bytes, value] of cases) {
    assert.deepEqual(builtIn.decode(id, "", hex(bytes)), value);
    assert.deepEqual(builtIn.encode(id, "", value), hex(bytes));
  }
  assert.throws(() => builtIn.decode(18, "", hex("01")), dataError(/id 18: Expected 8 bytes/));
  assert.throws(() => builtIn.encode(19, "", 2 ** 31), dataError(/32 bits/));
  assert.throws(() => builtIn.encode(20, "", "\ud800"), dataError(/surrogate/));
});

test("Jackson's oddities", () => {
  assert.deepEqual(fromCbor("bf 6161 7f 6162 62c3a9 ff 01 9f fa3dcccccd f93e00 ff ff"), { a: "bé", 1: [0.1, 1.5] });
  assert.equal(fromCbor("c3 49 010000000000000001"), -(2n ** 64n) - 1n);
  assert.equal(cbor({ id: 1 }).decode(hex("c3 49 010000000000000001"), ""), -(2n ** 64n) - 2n);
  assert.equal(fromCbor("c4 82 21 196ab3"), 273.15);
  assert.equal(stringifyJson(fromCbor("c4 82 21 c3 49 010000000000000001")), "-184467440737095516.17");
  assert.deepEqual(builtIn.encode(33, "", 2n ** 63n), hex("c2 49 008000000000000000"));
  assert.deepEqual(builtIn.decode(32, "a.B", utf8("[1]")), [1]);
  assert.deepEqual(builtIn.decode(33, "a.Closed$#2", hex("")), {});
});

test("compression is known from the bytes", () => {
  assert.deepEqual(builtIn.decode(33, "", gzipSync(hex("8101"))), [1]);
  assert.equal(builtIn.decode(31, "", hex(LZ4)), "a".repeat(25));
});

test("MessagePack is standard and exact", () => {
  assert.deepEqual(pack.encode!({ t: 1700000000000 }, ""), hex("81 a174 d3 0000018bcfe56800"));
  assert.deepEqual(fromMsgpack("92 d3 0000000000000005 cf ffffffffffffffff"), [5, 2n ** 64n - 1n]);
  assert.equal(fromMsgpack("d7ff 00000004 00000001"), "1970-01-01T00:00:01.000000001Z");
  assert.throws(() => fromMsgpack("82 01 01 01 02"), dataError(/same key twice/));
  assert.throws(() => fromMsgpack("a1 ff"), dataError(/UTF-8 at byte 1/));
});

test("limits refuse", () => {
  assert.throws(() => fromCbor("81".repeat(5000)), dataError(/1000 levels at byte 1000/));
  assert.throws(() => fromMsgpack("91".repeat(5000)), dataError(/1000 levels at byte 1000/));
  assert.throws(() => fromCbor("9a ffffffff"), dataError(/4294967295 more bytes.* at byte 5/));
  assert.throws(() => fromMsgpack("dd ffffffff"), dataError(/4294967295 more bytes.* at byte 5/));
  assert.throws(() => fromCbor("a2 01 00 6131 00"), dataError(/two keys/));
  assert.throws(() => fromCbor("87d96df6 7fffffff 00"), dataError(/64 MiB/));
  assert.throws(() => fromCbor("87d96df6 00ffffff 00"), dataError(/too short/));
  const bomb = gzipSync(new Uint8Array(65 * 2 ** 20), { level: 1 });
  assert.throws(() => builtIn.decode(31, "", bomb), dataError(/64 MiB/));
});

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: "small" },
    fc.constantFrom(null, true, false),
    fc.double().filter((number) => !Object.is(number, -0)),
    fc.maxSafeInteger(),
    fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n),
    fc.string({ unit: "binary" }),
    fc.string({ unit: "binary", minLength: 70, maxLength: 80 }).map((text) => `\ufeff${text}`),
    fc.uint8Array(),
    fc.array(tie("value"), { maxLength: 4 }),
    fc.dictionary(fc.oneof(fc.string(), fc.constantFrom("__proto__", "constructor", "toJSON")), tie("value")),
  ),
}));

const formats = { json: json({ id: 1 }), cbor: cbor({ id: 1 }), jacksonCbor: jackson[2], msgpack: pack };

for (const [name, { decode, encode }] of Object.entries(formats)) {
  test(`${name} reads back what it wrote`, async () => {
    await fc.assert(
      fc.property(value, (item) => assert.equal(stringifyJson(decode(encode!(item, ""), "")), stringifyJson(item))),
      seeded,
    );
  });

  test(`${name} gives only typed errors for damaged payloads`, async () => {
    const valid = value.map((item) => encode!(item, ""));
    const payload = fc.oneof(valid, valid.map((bytes) => new Uint8Array(gzipSync(bytes))), fc.constant(hex(LZ4)));
    await assertSurvivesDamage(await fc.sample(payload, seeded), (bytes) => decode(bytes, ""));
  });
}
