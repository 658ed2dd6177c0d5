import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { ProtobufWriter } from "../../../serializers/akka/wire.ts";
import { assertSurvivesDamage, builtIn, dataError, hex, utf8 } from "../support.ts";

const some = (id, manifest, raw) =>
  new ProtobufWriter().tag(1, 2).fork().tag(1, 2).bytes(raw).tag(2, 0).int32(id).tag(4, 2).string(manifest).join()
    .finish();
const replicated = { originReplica: "A", originSequenceNr: 2, versionVector: { A: 2, B: 1 }, concurrent: true };

const records = [
  [16, "C", some(31, "a.B", utf8('{"n":1}')), { n: 1 }],
  [16, "H", some(16, "C", some(20, "", utf8("x"))), "x"],
  [40, "RE", hex("0a0141 1002 1a0e 0a050a01411002 0a050a01421001 2001"), replicated],
  [40, "AB", hex("0a02ff00"), -256],
  [13, "AF", hex("0a0137 120172"), { shard: "7", region: "r" }],
  [7, "akka.persistence.fsm.PersistentFSM$StateChangeEvent", hex("0a0153 1805"), {
    stateIdentifier: "S",
    timeout: null,
    timeoutNanos: 5,
  }],
];

for (const [id, manifest, bytes, value] of records) {
  test(`id ${id} reads ${manifest}`, async () => {
    assert.deepEqual(builtIn.decode(id, manifest, bytes), value);
    await assertSurvivesDamage([bytes], (damaged) => builtIn.decode(id, manifest, damaged));
  });
}

test("replication metadata and None are written as they were; a wrapped value is refused", () => {
  assert.deepEqual(builtIn.encode(40, "RE", replicated), records[2][2]);
  assert.equal(builtIn.decode(16, "C", builtIn.encode(16, "C", null)), null);
  assert.throws(() => builtIn.encode(16, "C", "x"), dataError(/can only be read/));
  assert.equal(builtIn.knows(16, "constructor"), false);
});

test("wrappers nest only so deep", () => {
  let bytes = hex("");
  for (let level = 0; level < 16; level++) bytes = some(16, "C", bytes);
  assert.throws(() => builtIn.decode(16, "C", some(16, "C", bytes)), dataError(/limit of 16/));
  assert.equal(builtIn.decode(16, "C", bytes), null);
});

test("Lagom's payloads are JSON, perhaps compressed", () => {
  const json = utf8('{"n":9007199254740993}');
  for (const id of [1000002, 1000004, 1000005]) {
    for (const bytes of [json, gzipSync(json)]) {
      assert.deepEqual(builtIn.decode(id, "a.B#2", bytes), { n: 9007199254740993n });
    }
    assert.deepEqual(builtIn.encode(id, "a.B", { n: 9007199254740993n }), json);
  }
});
