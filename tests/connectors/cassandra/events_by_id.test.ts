import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import { cassandraTest, runCli } from "../../services/mod.ts";
import { createJournal, history, insertRows, numbers } from "./journal_rows.ts";
import { layerFor, read, scan } from "./support.ts";

cassandraTest("one id is read whole, whatever its partitions", async (fixture) => {
  const { client, keyspace, host, port } = fixture;
  await createJournal(fixture);
  const source = (persistenceId, options = {}) =>
    Cassandra.eventsByPersistenceId({ keyspace, persistenceId, ...options });
  const sequenceNrs = async (...choice) => (await read(fixture, source(...choice))).map((event) => event.sequenceNr);
  await insertRows(fixture, [
    ...history("plain", 1, 20, 3),
    ...[0, 2, 9, 70, 5000].map((partition, index) => ({ id: "skips", sequenceNr: index + 1, partition })),
    ...history("trimmed", 9001, 9010, 4),
    ...history("holed", 1, 5).filter(({ sequenceNr }) => sequenceNr !== 3),
  ]);
  await client.execute(`INSERT INTO ${keyspace}.metadata (persistence_id, deleted_to) VALUES ('trimmed', 9002)`);
  for (const partitionSize of [undefined, 1, 3, 500_000]) {
    assert.deepEqual(
      await sequenceNrs("plain", { partitionSize, fromSequenceNr: 8, toSequenceNr: 16 }),
      numbers(8, 16),
    );
    assert.deepEqual(await sequenceNrs("skips", { partitionSize }), numbers(1, 5));
    assert.deepEqual(await sequenceNrs("trimmed", { partitionSize }), numbers(9003, 9010));
  }
  assert.deepEqual(await sequenceNrs("plain", { fromSequenceNr: 21 }), []);
  const ids = await scan(fixture, { pageSize: 1, resume: true, source: Cassandra.persistenceIds({ keyspace }) });
  assert.deepEqual(ids.toSorted(), ["holed", "plain", "skips", "trimmed"]);
  const { stdout, stderr } = await runCli(["cat", `cassandra://${host}:${port}/${keyspace}?persistenceId=holed`]);
  assert.equal(stdout.trim().split("\n").length, 4);
  assert.match(stderr, /lacks the events 3 to 3 of "holed"/);

  // A live read waits for an event that shows late, and steps over a skipped partition.
  const live = Pipeline.collectPromise(
    Pipeline.from(source("live", { follow: true })).pipe(Pipeline.take(8), Pipeline.provide(layerFor(fixture))),
  );
  for (const [partition, written] of [[0, [1, 3]], [0, [2]], [2, [4, 5, 6, 7]], [3, [8]]]) {
    await insertRows(fixture, written.map((sequenceNr) => ({ id: "live", sequenceNr, partition, at: Date.now() })));
    await sleep(400);
  }
  assert.deepEqual((await live).map((event) => event.sequenceNr), numbers(1, 8));
});
