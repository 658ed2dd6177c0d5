import assert from "node:assert/strict";
import * as Cassandra from "tailrace/cassandra";
import { akkaTest, pekkoTest } from "../../services/mod.ts";
import { numbers } from "./journal_rows.ts";
import { byId, collect, read } from "./support.ts";

const deposits = (account, count) =>
  numbers(1, count).map((amount) => ({ type: "bank.Deposited", value: { account, amount }, tags: ["money"] }));

async function readsWhatActorsWrote(fixture, plugin) {
  const { keyspace } = fixture;
  const peer = plugin.with({ partitionSize: 3, snapshotKeyspace: `${keyspace}_snapshot` });
  await peer.write([
    { persistenceId: "batched", events: deposits("a", 11), batchSize: 2, snapshot: { type: "string", value: "old" } },
    { persistenceId: "batched", events: deposits("a", 1), snapshot: { type: "string", value: "new" } },
    { persistenceId: "trimmed", events: deposits("b", 26), deleteTo: 22 },
    { persistenceId: "erased", events: deposits("c", 4), deleteTo: 4 },
    // The plugin's own replay stops at the partition that the long batch skips.
    { persistenceId: "skips", events: deposits("d", 3) },
    { persistenceId: "skips", events: deposits("d", 4), batchSize: 4 },
  ]);
  const events = await collect(fixture);
  assert.deepEqual(byId(events), { batched: numbers(1, 12), trimmed: numbers(23, 26), skips: numbers(1, 7) });
  assert.deepEqual(byId(events, "event").trimmed, (await peer.recover("trimmed")).events.map(({ value }) => value));
  assert.ok(events.every(({ tags, writerUuid }) => tags.join() === "money" && writerUuid.length === 36));
  for (const persistenceId of ["batched", "trimmed", "erased", "skips", "unknown"]) {
    assert.deepEqual(
      await read(fixture, Cassandra.eventsByPersistenceId({ keyspace, persistenceId })),
      events.filter((event) => event.persistenceId === persistenceId),
    );
  }
  const ids = await read(fixture, Cassandra.persistenceIds({ keyspace }));
  assert.deepEqual(ids.toSorted(), ["batched", "erased", "skips", "trimmed"]);
  const states = async (options) =>
    (await read(fixture, Cassandra.snapshots({ keyspace, ...options }))).map((it) => [it.sequenceNr, it.snapshot]);
  assert.deepEqual(await states({}), [[12, "new"], [11, "old"]]);
  assert.deepEqual(await states({ latest: true, persistenceId: "batched" }), [[12, "new"]]);
}

akkaTest("every source reads what Akka's plugin 0.106 wrote", (fixture) => readsWhatActorsWrote(fixture, fixture.akka));
pekkoTest("every source reads what Pekko wrote", (fixture) => readsWhatActorsWrote(fixture, fixture.pekko));
