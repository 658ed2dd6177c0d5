import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { Pipeline } from "tailrace";
import { scheme } from "../../../connectors/cassandra/url.ts";
import { akkaTest, cassandraTest, pekkoTest, runCli } from "../../services/mod.ts";
import { withLogs } from "../../support/pipelines.ts";
import { LONG_AGO, numbers } from "./journal_rows.ts";
import { byId, layerFor, read, scan } from "./support.ts";
import * as rows from "./tags_rows.ts";

const { byTag, HOUR, series } = rows;
const urlOf = ({ host, port, keyspace }) => `cassandra://${host}:${port}/${keyspace}`;
const keys = (events) => events.map(({ persistenceId, sequenceNr }) => `${persistenceId}:${sequenceNr}`);
const logged = (fixture, options) =>
  withLogs(Pipeline.collect(Pipeline.from(byTag(fixture, options)).pipe(Pipeline.provide(layerFor(fixture)))));

function surveyOf(fixture) {
  const { survey, layer } = scheme.source(urlOf(fixture), { follow: false, raw: false });
  return Effect.runPromise(Effect.provide(survey, layer));
}

async function readsWhatActorsTagged(fixture, plugin) {
  const peer = plugin.with({ partitionSize: 4, bucketSize: "Day" });
  const events = (count) =>
    numbers(1, count).map((n) => ({ type: "int", value: n, tags: n % 3 === 0 ? ["other"] : ["t", "it's"] }));
  await peer.write([
    { persistenceId: "a", events: events(14), batchSize: 2 },
    { persistenceId: "trimmed", events: events(8), deleteTo: 5 },
  ]);
  const live = Pipeline.collectPromise(
    Pipeline.from(byTag(fixture, { follow: true })).pipe(Pipeline.take(20), Pipeline.provide(layerFor(fixture))),
  );
  await peer.write([{ persistenceId: "a", events: events(2) }, { persistenceId: "b", events: events(2) }]);
  const expected = await peer.eventsByTag("t");
  const all = await read(fixture, byTag(fixture));
  assert.equal(all.length, 20);
  assert.deepEqual(keys(all), keys(expected));
  assert.deepEqual(byId(all, "event"), byId(expected, "value"));
  assert.deepEqual(byId(await live, "offset"), byId(all, "offset"));
  assert.deepEqual(keys(await read(fixture, byTag(fixture, { tag: "it's", bucketSize: "Minute" }))), keys(all));
  assert.deepEqual(byId(await read(fixture, byTag(fixture, { from: all[11].offset }))), byId(all.slice(12)));
  assert.deepEqual((await surveyOf(fixture)).faults.filter(({ kind }) => kind.includes("tag")), []);
}

pekkoTest("a tag reads as in Pekko", (fixture) => readsWhatActorsTagged(fixture, fixture.pekko));
akkaTest("a tag reads as in Akka's plugin 0.106", (fixture) => readsWhatActorsTagged(fixture, fixture.akka));

cassandraTest("years of buckets take few queries, in a small table and in a large one", async (fixture) => {
  await rows.createTagViews(fixture);
  const sparse = series("a", 12, LONG_AGO + 600_000, 3_001 * HOUR);
  await rows.insertTagRows(fixture, [...sparse, ...series("b", 3, LONG_AGO + 600_001)]);
  let queries = 0;
  const whole = await scan(fixture, { source: byTag(fixture), spy: () => queries++ });
  assert.deepEqual(byId(whole), { a: numbers(1, 12), b: [1, 2, 3] });
  assert.ok(queries < 40, `${queries} queries`);
  assert.deepEqual(await scan(fixture, { source: byTag(fixture), pageSize: 2, resume: true }), whole);
  const wrong = await logged(fixture, { bucketSize: "Day" });
  assert.deepEqual(keys(wrong.result), keys(whole));
  assert.match(wrong.logs.join(), /bucketSize is Day, but tag_views has buckets of one Hour/);
  const { stdout } = await runCli(["cat", `${urlOf(fixture)}?tag=t&from=${new Date(sparse[10].at).toJSON()}`]);
  assert.deepEqual(stdout.trim().split("\n").map((line) => JSON.parse(line).event), ["a:11", "a:12"]);

  const from = Date.now() - 300 * HOUR;
  await rows.insertTagRows(fixture, numbers(1, 5_200).map((n) => ({ id: "x", n: 1, tag: `${n}`, at: from + n * 1e5 })));
  await rows.insertTagRows(fixture, series("c", 300, from, HOUR));
  let listed = 0;
  const spy = ({ text }, page) => listed += /DISTINCT[^?]*"$/.test(text) ? page.rows.length : 0;
  assert.deepEqual(byId(await scan(fixture, { source: byTag(fixture, { from }), spy })), { c: numbers(1, 300) });
  assert.equal(listed, 5_000);
  assert.equal((await read(fixture, byTag(fixture))).length, 315);
});

cassandraTest("skewed clocks, repeats, gaps and hollow rows", async (fixture) => {
  await rows.createTagViews(fixture);
  const at = LONG_AGO + 600_000;
  const tagged = (tag, list) => rows.insertTagRows(fixture, list.map((row) => ({ id: "a", tag, ...row })));
  const numbersOf = async (tag) =>
    (await scan(fixture, { source: byTag(fixture, { tag }), pageSize: 2, resume: true })).map((it) => it.sequenceNr);

  await tagged("skew", [{ n: 1, at }, { n: 2, at: at + 50 * HOUR }, ...[3, 4, 5, 6].map((n) => ({ n, at: at + n }))]);
  assert.deepEqual(await numbersOf("skew"), numbers(1, 6));
  const again = series("a", 2, at).map((row) => ({ ...row, counter: row.n + 2 }));
  await tagged("recovered", [...series("a", 2, at), ...again, { n: 3, counter: 5, at: at + 9 }]);
  assert.deepEqual(await numbersOf("recovered"), [1, 2, 3]);
  await tagged("reset", [...series("a", 3, at), { n: 4, counter: 1, at: at + 8 }, { n: 5, counter: 2, at: at + 9 }]);
  assert.deepEqual(await numbersOf("reset"), numbers(1, 5));
  await tagged("rivals", [...series("a", 2, at), { n: 2, writer: "two", at: at + 9 }]);
  const rivals = await logged(fixture, { tag: "rivals" });
  assert.deepEqual(byId(rivals.result), { a: [1, 2, 2] });
  assert.match(rivals.logs.join(), /two writers/);

  await tagged("t", series("a", 5, at).filter(({ n }) => n !== 2 && n !== 3));
  const gap = /tag "t" lacks events of "a": tag_pid_sequence_nr 2 to 3, before sequence number 4/;
  await assert.rejects(read(fixture, byTag(fixture, { gapTimeoutMs: 0 })), gap);
  const skipped = await logged(fixture, { gaps: "skip", gapTimeoutMs: 0 });
  assert.deepEqual(byId(skipped.result), { a: [1, 4, 5] });
  assert.match(skipped.logs.join(), gap);

  await tagged("hollow", series("a", 2, at).map((row) => ({ ...row, hollow: true })));
  await rows.insertEvents(fixture, series("a", 1, at));
  await assert.rejects(read(fixture, byTag(fixture, { tag: "hollow" })), /readable event[^]*sequence number 2/);
  assert.deepEqual(byId((await logged(fixture, { tag: "hollow", damaged: "skip" })).result, "event"), { a: ["a:1"] });

  await rows.insertEvents(fixture, [...series("a", 5, at), { id: "moved", n: 1, at }]);
  await rows.insertTagRows(fixture, [{ id: "moved", n: 1, at: at + 5 * HOUR }]);
  const { facts, faults } = await surveyOf(fixture);
  assert.equal(facts.bucketSize, "Hour");
  assert.deepEqual(faults.map(({ examples }) => examples), [[2, 3].map((n) => `"a", sequence number ${n}, tag "t"`)]);
});

cassandraTest("a tag is merged from the old views, and from tag_views after an upgrade", async (fixture) => {
  await rows.createOldViews(fixture);
  const old = series("a", 9, LONG_AGO, 7 * HOUR).map((row) => ({ ...row, column: row.n % 2 ? "tag1" : "tag2" }));
  await rows.insertOldEvents(fixture, [...old, { id: "b", n: 1, at: LONG_AGO, tag: "other" }]);
  const resumed = () => scan(fixture, { source: byTag(fixture), pageSize: 2, resume: true });
  assert.deepEqual(byId(await resumed()), { a: numbers(1, 9) });

  const live = Pipeline.collectPromise(
    Pipeline.from(byTag(fixture, { follow: true, from: old[7].at })).pipe(
      Pipeline.take(3),
      Pipeline.provide(layerFor(fixture)),
    ),
  );
  await rows.insertOldEvents(fixture, [{ id: "a", n: 11, at: Date.now() }]);
  assert.deepEqual(byId(await live, "event"), { a: ["a:8", "a:9", "a:11"] });

  await rows.createTagViews(fixture);
  await rows.insertTagRows(fixture, [{ ...old[8], counter: 1 }, { id: "a", n: 12, counter: 2, at: Date.now() + 1 }]);
  assert.deepEqual(byId(await resumed()), { a: [...numbers(1, 9), 11, 12] });
});

test("wrong tag options are usage errors", () => {
  const times = ["yesterday", "2024", "1700000000", "2023-02-30", "2023-02-03T25:00", "1969-01-01", ""];
  const queries = ["tag=", "gaps=skip", "tag=t&persistenceId=a", "tag=t&bucketSize=Week", "tag=t&gapTimeoutMs=soon"];
  const open = (query) => scheme.source(`cassandra://localhost/ks?${query}`, { follow: false, raw: false });
  for (const query of [...queries, ...times.map((time) => `tag=t&from=${time}`)]) {
    assert.throws(() => open(query), { kind: "usage" }, query);
  }
  for (const time of ["2018-08-16T09:00", "2018-08-16T11:00:00+02:00", "1534410000000"]) {
    assert.equal(open(`tag=t&from=${time}`).endpoint.identity.from, "c1672800-a132-11e8-8080-808080808080");
  }
});
