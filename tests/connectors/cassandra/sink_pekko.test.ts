import assert from "node:assert/strict";
import * as Cassandra from "tailrace/cassandra";
import { akkaTest, pekkoTest } from "../../services/mod.ts";
import { failureOf, withLogs } from "../../support/pipelines.ts";
import { numbers } from "./journal_rows.ts";
import { copying, rowsOf, texts, write } from "./sink_support.ts";
import { byId, collect } from "./support.ts";

const tags = ["t"];
const next = { type: "string", value: "next", tags };

pekkoTest("Pekko recovers what was written, finds it by tag and goes on numbering", async (fixture) => {
  const pekko = fixture.pekko.with({ partitionSize: 5 });
  const timestamp = Date.now() - 60_000;
  const deposit = { account: "a", amount: 3 };
  const events = [
    // More rows in one millisecond than a page of Pekko's tag query holds.
    ...texts("instant", 1, 300, { tags, timestamp }),
    ...texts("twin", 1, 300, { tags, timestamp }),
    ...texts("untimed", 1, 12, { tags }),
    ...texts("trimmed", 24, 27, { tags }),
    ...texts("edge", 11, 12, { tags }),
    ...texts("backwards", 1, 6, { tags }).map((it) => ({ ...it, timestamp: timestamp - it.sequenceNr * 1000 })),
    { persistenceId: "json", sequenceNr: 1, event: deposit, manifest: "bank.Deposited" },
  ];
  await write(fixture, events, { partitionSize: 5 });
  const trimmed = await pekko.recover("trimmed");
  assert.deepEqual(trimmed.events.map((it) => it.value), ["e24", "e25", "e26", "e27"]);
  assert.deepEqual((await pekko.recover("json")).events.map((it) => it.value), [deposit]);
  const ids = ["instant", "untimed", "trimmed", "edge", "backwards"];
  assert.deepEqual(
    await pekko.write(ids.map((persistenceId) => ({ persistenceId, events: [next] }))),
    { instant: 301, untimed: 13, trimmed: 28, edge: 13, backwards: 7 },
  );
  await write(fixture, texts("untimed", 14, 16, { tags }));
  const expected = {
    instant: numbers(1, 301),
    twin: numbers(1, 300),
    untimed: numbers(1, 16),
    trimmed: numbers(24, 28),
    edge: numbers(11, 13),
    backwards: numbers(1, 7),
  };
  assert.deepEqual(byId(await pekko.eventsByTag("t")), expected);
  assert.deepEqual(byId((await pekko.recover("untimed")).events).untimed, expected.untimed);
  assert.equal((await rowsOf(fixture, "tag_views")).length, Object.values(expected).flat().length);
  assert.equal((await rowsOf(fixture, "all_persistence_ids")).length, 7);
});

pekkoTest("a copy of Pekko's journal is the same, and the original's sizes are kept to", async (fixture) => {
  const pekko = fixture.pekko.with({ partitionSize: 5, bucketSize: "Day" });
  const events = numbers(1, 13).map((amount) => ({ type: "bank.Transferred", value: { from: "a", to: "b", amount } }));
  await pekko.write([
    { persistenceId: "a", events: events.map((it) => ({ ...it, tags })), batchSize: 4, deleteTo: 2 },
    { persistenceId: "b", events: [...events.slice(0, 5), { type: "bank.Memo", value: { text: "own" } }] },
  ]);
  const copy = { ...fixture, keyspace: `${fixture.keyspace}_copy` };
  await write(copy, Cassandra.eventTable({ keyspace: fixture.keyspace }));
  const contents = async (of) =>
    byId((await collect(of)).map((it) => ({ ...it, all: { ...it, partition: 0 } })), "all");
  assert.deepEqual(await contents(copy), await contents(fixture));
  const recovered = await fixture.pekko.with({ keyspace: copy.keyspace }).recover("a");
  assert.deepEqual(recovered.events.map((it) => it.value), events.slice(2).map((it) => it.value));

  const original = await rowsOf(fixture, "messages");
  await write(fixture, Cassandra.eventTable({ keyspace: copy.keyspace }));
  assert.deepEqual(await rowsOf(fixture, "messages"), original);

  const more = texts("a", 14, 22, { tags });
  assert.match((await failureOf(copying(fixture, more, { partitionSize: 50 }))).problem, /size of 5, not 50/);
  assert.match((await failureOf(copying(fixture, more, { bucketSize: "Minute" }))).problem, /size Day.*not Minute/);
  await write(fixture, more);
  assert.equal((await pekko.recover("a")).highestSequenceNr, 22);
  assert.deepEqual(byId(await pekko.eventsByTag("t")), { a: numbers(1, 22) });
});

pekkoTest("a hole is written with a warning, unless Pekko would lose what follows", async (fixture) => {
  const events = [...texts("a", 1, 3), ...texts("a", 7, 8)];
  const { logs } = await withLogs(copying(fixture, events, { partitionSize: 5 }));
  assert.match(logs.join(), /"a" is written with a hole: it has no event 4 to 6/);
  const error = await failureOf(copying(fixture, texts("a", 16, 16), { partitionSize: 5 }));
  assert.match(error.problem, /hole after event 8 would leave a partition empty/);
  const config = { "pekko.persistence.cassandra.query.gap-free-sequence-numbers": false };
  const recovered = await fixture.pekko.with({ partitionSize: 5, config }).recover("a");
  assert.deepEqual(byId(recovered.events), { a: [1, 2, 3, 7, 8] });
});

akkaTest("Akka's plugin 0.106 reads what was added to its own table", async (fixture) => {
  await fixture.akka.write([{ persistenceId: "a", events: [next] }]);
  await write(fixture, [...texts("a", 2, 3, { tags }), ...texts("b", 1, 2, { tags })]);
  assert.deepEqual(await fixture.akka.write([{ persistenceId: "b", events: [next] }]), { b: 3 });
  assert.deepEqual(byId(await fixture.akka.eventsByTag("t")), { a: [1, 2, 3], b: [1, 2, 3] });
});
