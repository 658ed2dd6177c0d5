import assert from "node:assert/strict";
import { pekkoTest } from "./mod.ts";

const stored = (persistenceId, events, first = 1) =>
  events.map(({ type, value }, index) => ({ persistenceId, sequenceNr: first + index, type, value }));

pekkoTest("Pekko stores each kind of value under its own serializer", async ({ pekko, client, keyspace }) => {
  const figures = {
    serial: "9223372036854775807",
    total: "123456789012345678901234567890",
    rate: "0.12345678901234567890123",
    ratio: 0.5,
    at: "2024-02-29T12:00:00Z",
    notes: ["größe"],
  };
  const events = [
    { type: "string", value: "opened" },
    { type: "long", value: "-9007199254740993" },
    { type: "int", value: 7 },
    { type: "boolean", value: true },
    { type: "bytes", value: "AP8=" },
    { type: "bank.Deposited", value: { account: "a", amount: 5 } },
    { type: "bank.Audited", value: { ...figures, notes: ["x".repeat(40_000)] } },
    { type: "bank.Settled", value: figures },
    { type: "bank.Memo", value: { text: "hello" } },
  ];
  assert.deepEqual(await pekko.write([{ persistenceId: "a", events, batchSize: 4 }]), { a: 9 });
  assert.deepEqual(await pekko.eventsByPersistenceId("a"), stored("a", events));

  const { rows } = await client.execute(`SELECT ser_id, ser_manifest, event FROM ${keyspace}.messages`);
  assert.deepEqual(rows.map((row) => row.ser_id), [20, 18, 19, 35, 4, 31, 31, 33, 7001]);
  assert.equal(rows[5].ser_manifest, "bank.Deposited");
  assert.equal(rows[5].event.toString(), '{"account":"a","amount":5}');
  assert.equal(rows[6].event.toString("hex", 0, 2), "1f8b");
});

pekkoTest("Pekko partitions, tags, deletes and saves snapshots", async ({ pekko, client, keyspace }) => {
  const peer = pekko.with({ table: "journal", partitionSize: 3, bucketSize: "Day" });
  const events = Array.from({ length: 8 }, (_, value) => ({ type: "int", value, tags: ["all"] }));
  const snapshot = { type: "string", value: "state" };
  await peer.write([
    { persistenceId: "a", events: events.slice(0, 6), snapshot, deleteTo: 4 },
    { persistenceId: "a", events: events.slice(6) },
  ]);
  assert.deepEqual(await peer.recover("a"), {
    snapshot: stored("a", [snapshot], 6)[0],
    events: stored("a", events.slice(6), 7),
    highestSequenceNr: 8,
  });
  assert.deepEqual(await peer.eventsByTag("all"), stored("a", events));
  const { rows } = await client.execute(`SELECT partition_nr, sequence_nr FROM ${keyspace}.journal`);
  assert.deepEqual(rows.map((row) => `${row.partition_nr}/${row.sequence_nr}`).sort(), ["1/5", "1/6", "2/7", "2/8"]);
});

pekkoTest("a failure in Pekko fails the call", async ({ pekko }) => {
  await assert.rejects(pekko.write([{ persistenceId: "a", events: [{ type: "bank.Unheard", value: {} }] }]), /Unheard/);
});
