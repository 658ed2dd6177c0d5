import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as fc from "fast-check";
import { decodePersistentMessage, encodePersistentMessage } from "../../../serializers/akka/persistent_message.ts";
import { openSnapshot } from "../../../serializers/akka/snapshot.ts";
import { registry } from "../../../serializers/registry.ts";

const hex = (text) => new Uint8Array(Buffer.from(text.replaceAll(" ", ""), "hex"));
const utf = (text) => text.length.toString(16).padStart(4, "0") + Buffer.from(text).toString("hex");
const serializers = Effect.runSync(registry);
const payloads = fc.record({
  serializerId: fc.integer(),
  manifest: fc.string({ unit: "grapheme" }),
  raw: fc.uint8Array(),
}, { noNullPrototype: true });
const orAbsent = (values) => fc.option(values, { nil: undefined });
const messages = fc.record({
  payload: payloads,
  persistenceId: fc.string({ unit: "grapheme" }),
  sequenceNr: fc.maxSafeNat(),
  deleted: fc.boolean(),
  eventManifest: orAbsent(fc.string({ minLength: 1 })),
  writerUuid: orAbsent(fc.uuid()),
  timestamp: orAbsent(fc.maxSafeInteger().filter(Boolean)),
  metadata: orAbsent(payloads),
}, { noNullPrototype: true });

test("a PersistentMessage is read past fields that Tailrace does not use", () => {
  const message = decodePersistentMessage(hex("0a09 0814 12026869 1a016d 10ac02 1a0161 3000 5a0178 6a0177 7003"));
  assert.deepEqual(message.payload, { serializerId: 20, manifest: "m", raw: hex("6869") });
  assert.deepEqual([message.persistenceId, message.sequenceNr, message.writerUuid, message.timestamp], [
    "a",
    300,
    "w",
    -2,
  ]);
  assert.throws(() => decodePersistentMessage(hex("0a09 0814")), /Invalid PersistentMessage.* at byte 2/);
});

test("a PersistentMessage comes back as it was written", async () => {
  const survives = (message) => assert.deepEqual(decodePersistentMessage(encodePersistentMessage(message)), message);
  await fc.assert(fc.property(messages, survives), { seed: 4 });
});

test("a snapshot's header can be binary or Java-serialized", () => {
  const expected = { serializerId: 20, manifest: "m", raw: hex("6869") };
  assert.deepEqual(openSnapshot(hex("05000000 14000000 6d 6869"), serializers), expected);
  const uid = "0000000000000001";
  const header = hex(
    `aced0005 7372 ${utf("akka.persistence.serialization.SnapshotHeader")} ${uid} 02 0002 49 ${utf("serializerId")}` +
      `4c ${utf("manifest")} 74 ${utf("Lscala/Option;")} 7870 00000014` +
      `7372 ${utf("scala.Some")} ${uid} 02 0001 4c ${utf("x")} 74 ${utf("Ljava/lang/Object;")} 7870 74 ${utf("m")}`,
  );
  assert.deepEqual(openSnapshot(Uint8Array.of(header.length, 0, 0, 0, ...header, 0x68, 0x69), serializers), expected);
});

test("a damaged envelope gives only data errors with an offset", async () => {
  const damaged = (valid, decode) =>
    fc.property(valid, fc.nat(), fc.nat(255), fc.boolean(), (bytes, at, byte, cut) => {
      try {
        decode(cut ? bytes.subarray(0, at % bytes.length) : bytes.with(at % bytes.length, byte));
      } catch (error) {
        assert.equal(error.kind, "data");
        assert.match(error.message, /at byte \d+/);
      }
    });
  await fc.assert(damaged(messages.map(encodePersistentMessage), decodePersistentMessage), { seed: 4, numRuns: 1000 });
  const snapshot = fc.constant(hex("06000000 14000000 6d6d 6869"));
  await fc.assert(damaged(snapshot, (bytes) => openSnapshot(bytes, serializers)), { seed: 4, numRuns: 500 });
});
