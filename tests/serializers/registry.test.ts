import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Schema from "effect/Schema";
import { journalPayloads, storedForm } from "../../serializers/journal.ts";
import { stringifyJson } from "../../serializers/json/stringify.ts";
import { JvmBigDecimal, JvmLong, layer } from "../../serializers/mod.ts";
import { registry } from "../../serializers/registry.ts";
import { builtIn, dataError, hex, utf8, withLog } from "./support.ts";

const named = (name: string, selector: object) => layer({ ...selector, decode: () => name });
const key = { persistenceId: "p", sequenceNr: 3 };
const stored = { ...key, serializerId: 31, manifest: "a.B", type: "a.B", tags: [], raw: utf8('{"n": 24.0}') };

test("all layers count; the most specific wins, then the later", () => {
  const merged = Layer.mergeAll(
    named("exact", { manifest: "a.B#2" }),
    named("old", { id: 31 }),
    named("id", { id: 31 }),
  );
  const found = Effect.runSync(
    registry.pipe(Effect.provide(merged), Effect.provide(named("type", { manifest: "a.B" }))),
  );
  const chosen = ["a.B#2", "a.B#3", "a.C", "a.B"].map((manifest) => found.decode(31, manifest, hex("")));
  assert.deepEqual(chosen, ["exact", "type", "id", "type"]);
  assert.equal(found.decode(20, "a.C", utf8("text")), "text");
  assert.equal(found.typeOf(31, "a.B#2", hex("")), "a.B");
  assert.throws(() => named("none", {}), { kind: "usage" });
});

test("an unknown serializer leaves bytes and warns once for each id", () => {
  const { value, log } = withLog(registry);
  for (const id of [77, 78, 77]) assert.deepEqual(value.decode(id, "", hex("01")), hex("01"));
  assert.deepEqual(log.map((line) => line.match(/id \d+/)?.[0]), ["id 77", "id 78"]);
  assert.throws(() => value.encode(77, "", {}), dataError(/Serializers.layer/));
});

test("a bad event is an error with its place; bad metadata stays bytes", () => {
  const { value: decode, log } = withLog(journalPayloads);
  const rawMetadata = { serializerId: 18, manifest: "", raw: hex("01") };
  const decoded = decode({ ...stored, event: undefined, rawMetadata });
  assert.deepEqual([decoded.event, decoded.metadata, log.length], [{ n: 24 }, hex("01"), 1]);
  assert.equal(storedForm(builtIn, decoded, false).metadata, rawMetadata);
  assert.throws(
    () => decode({ ...stored, event: undefined, raw: utf8("{") }),
    dataError(/byte 1\n.*sequence number 3/),
  );
});

test("stored bytes are reused only while they mean the event", () => {
  const raw = (changes: object, untouched = false) =>
    storedForm(builtIn, { ...stored, event: { n: 24 }, ...changes }, untouched).payload.raw;
  assert.equal(raw({ event: undefined }, true), stored.raw);
  assert.equal(raw({ event: { n: 24n } }), stored.raw);
  assert.deepEqual(raw({ event: { n: 25 } }), utf8('{"n":25}'));
  assert.deepEqual(raw({ serializerId: 33 }), hex("a1 616e 1818"));
});

test("a new event gets the serializer that fits it", () => {
  const idOf = (event: unknown, manifest?: string) =>
    storedForm(builtIn, { ...key, event, manifest }, false).payload.serializerId;
  assert.deepEqual([idOf("a"), idOf(true), idOf(hex("")), idOf(1), idOf({}, "a.B")], [20, 35, 4, 18, 31]);
  for (const event of [{}, 1.5, null]) assert.throws(() => idOf(event), dataError(/No serializer can be chosen/));
});

test("the JVM schemas give one type for every form", () => {
  const long = Schema.decodeUnknownSync(JvmLong);
  assert.deepEqual([long(5), long(5n), long(1152921504606847000)], [5n, 5n, 1152921504606847000n]);
  for (const bad of [1.5, 2n ** 63n, "1"]) assert.throws(() => long(bad));
  const decimal = Schema.decodeUnknownSync(JvmBigDecimal);
  assert.equal(stringifyJson([0.1, 7n, "12.50", decimal("1E+3")].map((form) => decimal(form))), "[0.1,7,12.50,1E+3]");
  for (const bad of [NaN, "", "abc"]) assert.throws(() => decimal(bad));
});
