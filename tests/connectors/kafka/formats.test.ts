import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import * as fc from "fast-check";
import { TextCache } from "../../../serializers/text_cache.ts";
import { encodeEvent, EventReader } from "../../../connectors/kafka/formats/event.ts";
import { encodeJavaEvent } from "../../../connectors/kafka/formats/java_event.ts";
import { decodeJournalRecord, encodeJournalRecord } from "../../../connectors/kafka/formats/journal.ts";
import { journalTopicOf } from "../../../connectors/kafka/formats/names.ts";
import { partitioners } from "../../../connectors/kafka/formats/partitioners.ts";
import { formatOf } from "../../../connectors/kafka/formats/recognize.ts";
import { decodeSnapshot, encodeSnapshot } from "../../../connectors/kafka/formats/snapshot.ts";
import { javaSerializer } from "../../../serializers/java/serializer.ts";
import { assertSurvivesDamage, builtIn, dataError, hex, seeded, utf8 } from "../../serializers/support.ts";
import { serviceTest } from "../../services/harness.ts";
import { javaValues, jvmWriters, scalaValues } from "../../services/jvm_writers.ts";

const reader = new EventReader();
const read = (bytes, ...range) => {
  const { persistenceId, sequenceNr, serializerId, manifest, raw } = reader.read(bytes, ...range);
  return { persistenceId, sequenceNr, serializerId, manifest, raw: new Uint8Array(raw) };
};
const a1 = { persistenceId: "a", sequenceNr: 1, serializerId: 1, manifest: "", raw: hex("aced0005740003612d31") };
const EVENT = hex("0a0161 1001 1a0e 0801 120a aced0005740003612d31");
const JOURNAL = hex("0a0e 0801 120a aced0005740003612d31 1001 1a0161 2000 3000 4000");
/** An object of class A, whose two fields name their types by the handles of the Event's own field types. */
const SHARING = hex(
  "7372 000141 0000000000000001 02 0002 4c000178 71007e0001 4c000179 71007e0002 7870 7400016b 71007e0006",
);
const javaEvent = (data, id = hex("74000161")) => Buffer.concat([encodeJavaEvent(a1).subarray(0, -10), data, id]);

const events = fc.record({
  persistenceId: fc.string({ unit: "binary", minLength: 1 }),
  sequenceNr: fc.integer({ min: 1, max: Number.MAX_SAFE_INTEGER }),
  serializerId: fc.integer(),
  manifest: fc.string(),
  raw: fc.uint8Array({ maxLength: 300 }),
}, { noNullPrototype: true });

test("the plugin's bytes are read and written", () => {
  assert.deepEqual(read(EVENT), a1);
  assert.deepEqual(new Uint8Array(encodeEvent(a1)), EVENT);
  assert.deepEqual(read(Buffer.concat([hex("2001 2a0100 3d00000000 410000000000000000"), EVENT])), a1);
  assert.deepEqual(decodeJournalRecord(JOURNAL).payload.raw, a1.raw);
  assert.throws(() => read(Buffer.concat([EVENT, hex("10 8080808080808010")])), dataError(/past 2\^53/));
});

test("any event and snapshot comes back, and each format is told from the others", async () => {
  await fc.assert(
    fc.property(events, (event) => {
      const bytes = encodeEvent(event);
      assert.deepEqual(read(Buffer.concat([hex("aced"), bytes, hex("0a01")]), 2, 2 + bytes.length), event);
      const snapshot = encodeSnapshot({ ...event, timestamp: 7 });
      assert.deepEqual(decodeSnapshot(new Uint8Array(snapshot), builtIn), { ...event, timestamp: 7 });
      const journal = encodeJournalRecord({ ...event, payload: event });
      assert.deepEqual([bytes, journal, snapshot].map(formatOf), ["akka-event", "akka-journal", "akka-snapshot"]);
    }),
    seeded,
  );
});

test("texts that share a slot of the cache stay apart", () => {
  const cache = new TextCache(1);
  for (const text of ["Aa", "BB", "Aa", "ä", "Ã¤", "", "x".repeat(300), "A"]) {
    assert.equal(cache.read(utf8(text), 0, utf8(text).length), text);
  }
});

test("the data of a Java-serialized Event becomes a stream of its own", () => {
  const { persistenceId, raw } = read(javaEvent(SHARING, hex("71007e0006")));
  assert.equal(persistenceId, "k");
  const [object, string] = ["Object", "String"].map((name) => Buffer.from(`Ljava/lang/${name};`).toString("hex"));
  const fields = `4c000178 740012${object} 4c000179 740012${string}`;
  assert.deepEqual(raw, hex(`aced0005 7372 000141 0000000000000001 02 0002 ${fields} 7870 7400016b 71007e0004`));
  assert.throws(() => read(javaEvent(hex("71007e0003"))), dataError(/cannot stand alone: it refers to the Event/));
  assert.throws(() => read(a1.raw), dataError(/java\.lang\.String, not the plugin's Event/));
  assert.throws(() => encodeJavaEvent({ ...a1, serializerId: 31 }), dataError(/protobuf encoding/));
});

serviceTest("what a JVM serialized passes through a Java-serialized Event unchanged", [jvmWriters], async () => {
  const all = [...await javaValues(), ...await scalaValues("2.11.12")];
  const values = all.filter(({ name, json }) => json !== "" && name !== "reset");
  assert.ok(values.length > 400);
  for (const { name, bytes } of values) {
    const event = { ...a1, persistenceId: "läsesal\0📚", sequenceNr: 2 ** 40, raw: bytes };
    assert.deepEqual(read(encodeJavaEvent(event)), event, name);
    assert.deepEqual(javaSerializer.decode(encodeJavaEvent(event), "").sequenceNr, 2 ** 40, name);
  }
});

test("damaged records are read or refused", async () => {
  await assertSurvivesDamage([EVENT, encodeEvent({ ...a1, serializerId: -5, manifest: "m" })], read);
  await assertSurvivesDamage(
    [encodeJavaEvent(a1), javaEvent(SHARING)],
    (bytes) => javaSerializer.decode(read(bytes).raw, ""),
  );
  await assertSurvivesDamage([JOURNAL], decodeJournalRecord);
  await assertSurvivesDamage([encodeSnapshot({ ...a1, timestamp: 9 })], (bytes) => decodeSnapshot(bytes, builtIn));
});

test("topics and partitions are chosen as the plugin does", () => {
  assert.equal(journalTopicOf("van 📚|a.b-c_é"), "van___a.b-c__");
  const { maskedHashCode, hashCode, murmur2 } = partitioners;
  assert.deepEqual([maskedHashCode, hashCode, murmur2].map((choose) => choose("user-1", 12)), [11, 9, 8]);
  assert.equal(murmur2("static", 2 ** 31), 1518584235);
  // Its hash code is -2^31.
  assert.equal(hashCode("polygenelubricants", 7), 0);
});
