import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import * as Stream from "effect/Stream";
import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Files from "tailrace/files";
import * as Sqlite from "tailrace/sqlite";
import { checkSource, pause, testSource } from "tailrace/testing";
import { layerFor } from "../connectors/cassandra/support.ts";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { cassandraTest } from "../services/mod.ts";
import { range } from "../support/pipelines.ts";

const inOrder = () => 0;

test("arrays, iterables and streams conform", async () => {
  const expected = range(4200);
  for (const input of [expected, new Set(expected), Stream.fromIterable(expected)]) {
    await checkSource({ source: Pipeline.from(input), expected, orderedBy: inOrder });
  }
});

test("the test source conforms", async () => {
  for (const endless of [false, true]) {
    const source = testSource({ even: [0, 2, 4, pause(1), 6], odd: [1, 3, 5, 7], none: [] }, { endless, batchSize: 2 });
    await checkSource({ source, expected: range(8), orderedBy: (n) => n % 2 });
  }
});

// Enough for several blocks, with line breaks and characters of several bytes for a block to end in.
const rows = range(1500).map((n) => ({ id: `r${n}`, text: `"é"\n${"😀x".repeat(n % 100 * 4)}` }));
const ndjson = rows.map((row) => `${JSON.stringify(row)}\n`).join("");
const csv = `id,text\r\n${rows.map(({ id, text }) => `${id},"${text.replaceAll('"', '""')}"\r\n`).join("")}`;
const FILES = {
  "rows.ndjson": (path) => writeFileSync(path, ndjson),
  "rows.ndjson.gz": (path) => writeFileSync(path, gzipSync(ndjson)),
  "rows.csv": (path) => writeFileSync(path, csv),
  "rows.csv.gz": (path) => writeFileSync(path, gzipSync(csv)),
  async "rows.parquet"(path) {
    const { parquetWriteBuffer } = await import("hyparquet-writer");
    const columnData = ["id", "text"].map((name) => ({ name, data: rows.map((row) => row[name]), type: "STRING" }));
    writeFileSync(path, new Uint8Array(parquetWriteBuffer({ columnData, rowGroupSize: 400 })));
  },
};

for (const [name, write] of Object.entries(FILES)) {
  folderTest(`reading ${name} conforms`, async (folder) => {
    await write(join(folder, name));
    await checkSource({ source: Files.read(join(folder, name)), expected: rows, orderedBy: inOrder });
  });
}

/** Checks the three ways to read a journal, up to now and, where `follows` says so, live. */
async function checkJournal(connector, options, layer, { count, follows, sinkOptions = {} }) {
  const stored = [];
  async function append(count) {
    const events = range(count).map((index) => stored.length + index).map((n) => ({
      persistenceId: `id-${n % 3}`,
      sequenceNr: Math.floor(n / 3) + 1,
      event: `e${n}`,
      tags: n % 2 === 0 ? ["even"] : [],
    }));
    const sink = connector.journal({ ...options, ...sinkOptions });
    await Pipeline.runPromise(Pipeline.from(events).pipe(Pipeline.to(sink), Pipeline.provide(layer)));
    stored.push(...events);
    return events;
  }
  await append(count);

  const brief = ({ persistenceId, sequenceNr, event }) => ({ persistenceId, sequenceNr, event });
  const reads = [
    ["eventTable", {}, () => true],
    ["eventsByPersistenceId", { persistenceId: "id-1" }, (event) => event.persistenceId === "id-1"],
    ["eventsByTag", { tag: "even" }, (event) => event.tags.length > 0],
  ];
  for (const [name, own, wanted] of reads) {
    for (const live of follows(name) ? [{}, { follow: true }] : [{}]) {
      const source = connector[name]({ ...options, ...own, ...live });
      await checkSource({
        source: Pipeline.from(source).pipe(Pipeline.map(brief), Pipeline.provide(layer)),
        expected: stored.filter(wanted).map(brief),
        orderedBy: (event) => event.persistenceId,
        append: live.follow && (async () => (await append(12)).filter(wanted).map(brief)),
      }).catch((cause) => Promise.reject(new Error(`${name} ${JSON.stringify(live)}: ${cause.message}`, { cause })));
    }
  }
}

folderTest(
  "the SQLite journal's sources conform",
  (folder) =>
    checkJournal(Sqlite, {}, Sqlite.layer({ path: join(folder, "journal.db") }), { count: 2400, follows: () => true }),
);

cassandraTest("the Cassandra journal's sources conform", async (fixture) => {
  const { keyspace, client } = fixture;
  const layer = layerFor(fixture);
  const follows = (name) => name !== "eventTable";
  await checkJournal(Cassandra, { keyspace }, layer, { count: 300, follows, sinkOptions: { partitionSize: 30 } });

  const ids = range(3).map((n) => `id-${n}`);
  const read = (source, pick) => Pipeline.from(source).pipe(Pipeline.map(pick), Pipeline.provide(layer));
  await checkSource({ source: read(Cassandra.persistenceIds({ keyspace }), (id) => id), expected: ids });

  await client.execute(`CREATE TABLE IF NOT EXISTS ${keyspace}.snapshots (
    persistence_id text, sequence_nr bigint, timestamp bigint, ser_id int, ser_manifest text, snapshot_data blob,
    snapshot blob, PRIMARY KEY (persistence_id, sequence_nr)) WITH CLUSTERING ORDER BY (sequence_nr DESC)`);
  const insert = `INSERT INTO ${keyspace}.snapshots (persistence_id, sequence_nr, timestamp, ser_id, ser_manifest,
    snapshot_data) VALUES (?, 7, 0, 20, '', textAsBlob('state'))`;
  for (const id of ids) await client.execute(insert, [id]);
  await checkSource({ source: read(Cassandra.snapshots({ keyspace }), (s) => s.persistenceId), expected: ids });
});
