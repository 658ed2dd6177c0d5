import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as fc from "fast-check";
import * as Cassandra from "tailrace/cassandra";
import { stamperFor } from "../../../connectors/cassandra/sink/stamps.ts";
import { timeOf } from "../../../connectors/cassandra/timeuuid.ts";
import { cassandraTest } from "../../services/mod.ts";
import { failureOf } from "../../support/pipelines.ts";
import { LONG_AGO, numbers } from "./journal_rows.ts";
import { copying, rowsOf, texts, withSink, write } from "./sink_support.ts";
import { byId, collect } from "./support.ts";

const isWrite = ([{ text }]) => !text.startsWith("SELECT");

test("a timeuuid keeps its time, rises within an id and differs between ids", async () => {
  const whole = (max) => fc.integer({ min: 1, max });
  const sequenceNr = fc.oneof(whole(1000), whole(Number.MAX_SAFE_INTEGER - 2 ** 30));
  await fc.assert(
    fc.property(fc.string(), sequenceNr, whole(2 ** 29), whole(Date.UTC(5000, 0)), (id, first, step, time) => {
      const [stamp, later] = [first, first + step].map((number) => stamperFor(id)(number, time));
      assert.equal(timeOf(stamp), time);
      assert.equal(Buffer.compare(stamp, later), -1);
      assert.ok(later.subarray(9).every((byte) => byte < 0x80) && later[8] >> 6 === 2 && later[6] >> 4 === 1);
      assert.notDeepEqual(stamperFor(`${id}x`)(first, time), stamp);
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("wrong options are refused before anything connects", () => {
  const refused = (options, problem) => assert.throws(() => Cassandra.journal({ keyspace: "k", ...options }), problem);
  refused({ keyspace: "a-b" }, /cannot name a keyspace/);
  refused({ partitionSize: 0 }, /partitionSize cannot be "0"/);
  refused({ bucketSize: "Week" }, /bucketSize cannot be "Week"/);
  refused({ replication: { east: "1}" } }, /replication cannot be/);
  refused({ metadataTable: false }, /without its metadata table/);
});

cassandraTest("a write that stops at any request can be repeated, in other batches too", async (fixture) => {
  const ids = [];
  await withSink(fixture, { partitionSize: 3 }, function (open) {
    return Effect.gen(function* () {
      let left = Infinity;
      const stopping = (request, statements) => isWrite(statements) && left-- <= 0 ? Effect.fail("stopped") : request;
      const [first, second] = [yield* open(stopping), yield* open()];
      for (let stopped = true; stopped;) {
        left = ids.length;
        ids.push(`id${left}`);
        const events = texts(ids.at(-1), 5, 11).map((it) => ({
          ...it,
          tags: it.sequenceNr % 2 ? ["all", "odd"] : ["all"],
          timestamp: it.sequenceNr < 9 ? LONG_AGO - it.sequenceNr % 3 * 3_600_000 : undefined,
        }));
        stopped = yield* Effect.isFailure(first.write(events));
        left = Infinity;
        const again = ids.length % 2 ? first : second;
        for (const part of [events.slice(0, 2), events.slice(2)]) yield* again.write(part);
      }
    });
  });
  assert.ok(ids.length > 10);
  const each = (value) => Object.fromEntries(ids.map((id) => [id, value]));
  assert.deepEqual(byId(await collect(fixture)), each(numbers(5, 11)));
  const tagRows = (await rowsOf(fixture, "tag_views")).sort((a, b) => a.timebucket - b.timebucket);
  for (const [tag, expected] of [["all", numbers(5, 11)], ["odd", [5, 7, 9, 11]]]) {
    const rows = tagRows.filter((row) => row.tag_name === tag).map((row) => ({ ...row, id: row.persistence_id }));
    assert.deepEqual(byId(rows, "sequence_nr"), each(expected));
    assert.deepEqual(byId(rows, "tag_pid_sequence_nr"), each(numbers(1, expected.length)));
  }
  const progress = await rowsOf(fixture, "tag_write_progress", "tag, tag_pid_sequence_nr");
  assert.deepEqual(
    progress,
    ids.flatMap(() => [["all", 7], ["odd", 4]]).map(([tag, n]) => ({ tag, tag_pid_sequence_nr: n })),
  );

  // A write that timed out arrives after its repetition.
  await withSink(fixture, { partitionSize: 3 }, (open) =>
    Effect.gen(function* () {
      let late;
      const delaying = (request, [{ text }]) => /INTO \S+messages/.test(text) ? Effect.fail(late = request) : request;
      yield* Effect.flip((yield* open(delaying)).write(texts("late", 1, 2)));
      yield* Effect.sleep(5);
      yield* (yield* open()).write(texts("late", 1, 2));
      yield* late;
    }));
  assert.deepEqual(byId(await collect(fixture)).late, [1, 2]);
});

cassandraTest("what would change, double or hide an event is refused, and nothing is written", async (fixture) => {
  await write(fixture, [...texts("a", 3, 4, { tags: ["t"] }), ...texts("a", 7, 7)]);
  const stored = await rowsOf(fixture, "messages");
  const cases = [
    [texts("a", 4, 4, { tags: ["t"], event: "other" }), /already holds a different event[^]*duplicates=repair/],
    [texts("a", 4, 4), /already holds a different event/],
    [["x", "y"].flatMap((writerUuid) => texts("a", 8, 8, { writerUuid })), /Two different[^]*duplicates=repair/],
    [texts("a", 2, 2), /up to 2 count as deleted/],
    [texts("a", 5, 5, { tags: ["t"] }), /cannot be put among those tagged "t"/],
    [texts("a", 8, 8, { event: new Uint8Array(16 << 20) }), /larger than 15 MiB/],
    [texts("a", 8, 8, { timestamp: 1e15 }), /timestamp must be/],
    [texts("a", 0, 0), /sequenceNr must be/],
    [texts("\ud800", 1, 1), /persistenceId must be/],
  ];
  for (const [events, message] of cases) {
    assert.match((await failureOf(copying(fixture, [...texts("b", 1, 1), ...events]))).message, message);
  }
  assert.match((await failureOf(copying(fixture, texts("b", 1, 1), { table: "other" }))).problem, /another journal/);
  assert.deepEqual(await rowsOf(fixture, "messages"), stored);
  await write(fixture, texts("a", 5, 6).reverse());
  assert.deepEqual(byId(await collect(fixture)), { a: numbers(3, 7) });
});

cassandraTest("large events, metadata and many ids are written, with few reads", async (fixture) => {
  const target = { ...fixture, keyspace: `${fixture.keyspace}_new` };
  const more = { tags: ["it's"], metadata: "why", eventManifest: "v2", writerUuid: "w", timestamp: LONG_AGO };
  const events = [
    ...texts("large'; --", 1, 2, { ...more, event: new Uint8Array(3 << 20).fill(7) }),
    ...texts("empty", 1, 1, { ...more, event: "" }),
    ...numbers(1, 400).flatMap((id) => texts(`id${id}`, 1, 1, more)),
  ];
  let reads = 0;
  const counting = (request, statements) => (reads += isWrite(statements) ? 0 : 1, request);
  const replication = { [fixture.localDataCenter]: 1 };
  await withSink(target, { replication }, (open) => Effect.flatMap(open(counting), (sink) => sink.write(events)));
  assert.ok(reads < events.length / 5, `${reads} reads`);
  const fields = (list) =>
    byId(list.map((it) => ({ ...it, all: Object.keys(events[0]).map((field) => it[field]) })), "all");
  assert.deepEqual(fields(await collect(target)), fields(events));
  assert.equal((await rowsOf(target, "tag_views", "sequence_nr")).length, events.length);
  const keyspaces = await rowsOf({ ...fixture, keyspace: "system_schema" }, "keyspaces");
  assert.equal(keyspaces.find((it) => it.keyspace_name === target.keyspace).replication[fixture.localDataCenter], "1");
});

cassandraTest("a table of an old layout is refused", async (fixture) => {
  await fixture.client.execute(`CREATE TABLE ${fixture.keyspace}.messages (persistence_id text, partition_nr bigint,
    sequence_nr bigint, message blob, PRIMARY KEY ((persistence_id, partition_nr), sequence_nr))`);
  assert.match((await failureOf(copying(fixture, texts("a", 1, 1)))).problem, /layout G2, which is only read/);
});
