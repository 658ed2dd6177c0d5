// No plugin that is still published writes these layouts, so the rows are made by hand.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as Cassandra from "tailrace/cassandra";
import { encodePersistentMessage } from "../../../serializers/akka/persistent_message.ts";
import { cassandraTest } from "../../services/mod.ts";
import { numbers } from "./journal_rows.ts";
import { byId, collect, read, scan } from "./support.ts";

const envelope = (sequenceNr, more = {}) =>
  Buffer.from(encodePersistentMessage({
    payload: { serializerId: 20, manifest: "", raw: Buffer.from(`e${sequenceNr}`) },
    persistenceId: "a",
    sequenceNr,
    ...more,
  }));

cassandraTest("old and migrated layouts are read, also one row at a time", async (fixture) => {
  const { client, keyspace } = fixture;
  const create = (table, definition) => client.execute(`CREATE TABLE ${keyspace}.${table} ${definition}`);
  const insert = (table, row) => {
    const names = Object.keys(row);
    const text = `INSERT INTO ${keyspace}.${table} (${names}) VALUES (${names.map(() => "?")})`;
    return client.execute(text, Object.values(row), { prepare: true });
  };
  const check = async (table, expected) => {
    const options = { keyspace, table };
    for (
      const source of [
        Cassandra.eventTable(options),
        Cassandra.eventsByPersistenceId({ ...options, persistenceId: "a" }),
      ]
    ) {
      for (const paging of [{}, { pageSize: 1, resume: true }, { pageSize: 2, resume: true }]) {
        assert.deepEqual(byId(await scan(fixture, { ...paging, source })), { a: expected }, `${table} ${source.name}`);
      }
    }
    assert.deepEqual(await read(fixture, Cassandra.persistenceIds(options)), ["a"]);
    const events = await collect(fixture, { table });
    assert.deepEqual(events.map(({ event }) => event), expected.map((n) => `e${n}`));
    return events;
  };

  await create(
    "g1",
    `(processor_id text, partition_nr bigint, sequence_nr bigint, marker text, message blob,
    PRIMARY KEY ((processor_id, partition_nr), sequence_nr, marker)) WITH COMPACT STORAGE`,
  );
  const mark = (partition_nr, sequence_nr, marker, message = Buffer.of(0)) =>
    insert("g1", { processor_id: "a", partition_nr, sequence_nr, marker, message });
  for (const n of numbers(1, 9)) await mark(Math.floor((n - 1) / 4), n, "A", envelope(n, { deleted: n === 3 }));
  for (const partition of [0, 1, 2]) await mark(partition, 0, "H");
  await Promise.all([mark(0, 2, "B"), mark(0, 2, "C-x"), mark(0, 4, "C-x"), mark(1, 8, "B"), mark(2, 10, "B")]);
  assert.ok(!("timestamp" in (await check("g1", [1, 4, 5, 6, 7, 9]))[0]));

  const common = "persistence_id text, partition_nr bigint, sequence_nr bigint, used boolean static, message blob";
  await create("g2", `(${common}, PRIMARY KEY ((persistence_id, partition_nr), sequence_nr))`);
  for (const partition_nr of [0, 2]) await insert("g2", { persistence_id: "a", partition_nr, used: true });
  for (const n of numbers(1, 7)) {
    const message = envelope(n, { writerUuid: "w", eventManifest: "v1" });
    await insert("g2", { persistence_id: "a", partition_nr: n < 5 ? 1 : 3, sequence_nr: n, message });
  }
  const [first] = await check("g2", numbers(1, 7));
  assert.deepEqual([first.writerUuid, first.eventManifest], ["w", "v1"]);

  await create(
    "g3",
    `(${common}, timestamp timeuuid, timebucket text, tag1 text, tag2 text, tag3 text,
    PRIMARY KEY ((persistence_id, partition_nr), sequence_nr, timestamp, timebucket))`,
  );
  const key = {
    persistence_id: "a",
    partition_nr: 0,
    timestamp: "c1672800-a132-11e8-8080-808080808080",
    timebucket: "20180816",
  };
  await insert("g3", { ...key, sequence_nr: 1, message: envelope(1), tag2: "old" });
  await check("g3", [1]);
  await client.execute(`ALTER TABLE ${keyspace}.g3 ADD (event blob, ser_id int, ser_manifest text, tags set<text>,
    meta blob, meta_ser_id int, meta_ser_manifest text)`);
  const upgraded = { event: Buffer.from("e2"), ser_id: 20, tags: ["new"], meta: Buffer.from("m"), meta_ser_id: 20 };
  await insert("g3", { ...key, sequence_nr: 2, ...upgraded });
  assert.deepEqual((await check("g3", [1, 2])).map(({ tags, timestamp, metadata }) => [tags, timestamp, metadata]), [
    [["old"], 1534410000000, undefined],
    [["new"], 1534410000000, "m"],
  ]);

  await insert("g2", { persistence_id: "a", partition_nr: 1, sequence_nr: 2, message: envelope(2).subarray(0, 5) });
  await assert.rejects(collect(fixture, { table: "g2" }), /PersistentMessage.*at byte 2.*"a", sequence number 2/s);
  assert.deepEqual(byId(await collect(fixture, { table: "g2", damaged: "skip" })), { a: [1, 3, 4, 5, 6, 7] });

  await create(
    "snapshots",
    `(processor_id text, sequence_nr bigint, timestamp bigint, snapshot blob,
    PRIMARY KEY (processor_id, sequence_nr)) WITH CLUSTERING ORDER BY (sequence_nr DESC)`,
  );
  const snapshot = Buffer.from("04000000140000006869", "hex");
  for (const processor_id of ["a", "b"]) {
    for (const sequence_nr of [3, 5]) await insert("snapshots", { processor_id, sequence_nr, timestamp: 7, snapshot });
  }
  for (const [latest, expected] of [[false, [5, 3]], [true, [5]]]) {
    const source = Cassandra.snapshots({ keyspace, latest });
    assert.deepEqual(byId(await scan(fixture, { pageSize: 1, resume: true, source })), { a: expected, b: expected });
    assert.equal((await read(fixture, source))[0].snapshot, "hi");
  }
});
