import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { readSource } from "../../cli/events.ts";
import { answer } from "../../cli/sql/answer.ts";
import * as Cassandra from "../../connectors/cassandra/mod.ts";
import { Pipeline } from "../../mod.ts";
import { openDatabase } from "../../sql/database.ts";
import { openResult, valuesOf } from "../../sql/results.ts";
import { runQuery } from "../../sql/statement.ts";
import { deposits, folderTest, writeJournal } from "../connectors/sqlite/fixtures.ts";
import { cassandraTest } from "../services/mod.ts";
import { failureOf, withLogs } from "../support/pipelines.ts";

const ALL = 70;
const events = deposits(ALL).map((e) => ({
  ...e,
  event: { ...e.event, Label: "l", ...e.event.n === 69 && { rare: 1 } },
}));
const ID = "persistenceId = 'account-1'";

/** Each query, and how many events it must read. */
const QUERIES = [
  [`SELECT sum(event.n) FROM events WHERE ${ID}`, 10],
  ["SELECT e.event.n FROM events e WHERE 'account-1' = e.PERSISTENCEID AND 3 < sequenceNr AND sequenceNr <= 6", 3],
  ["SELECT event.n FROM events WHERE persistenceId IN ('account-1', 'account-2', 'account-1') AND sequenceNr = 2", 2],
  [`SELECT event.n FROM events WHERE (${ID} OR persistenceId = 'account-3') AND sequenceNr BETWEEN 2 AND 3`, 4],
  [`WITH one AS (SELECT event.n FROM events WHERE ${ID}) SELECT * FROM one a, one b`, 10],
  [`SELECT event.n FROM events WHERE ${ID} AND sequenceNr > 2.5 AND sequenceNr NOT BETWEEN 4 AND 5`, 10],
  [`SELECT count(event.n) FROM events WHERE ${ID} AND sequenceNr > 5 AND sequenceNr < 3`, 0],
  ["SELECT sum(event.n) FROM events WHERE persistenceId = 'nobody'", 0],
  [`SELECT event.n FROM events WHERE ${ID} OR sequenceNr = 1`, ALL],
  [`SELECT event.n FROM events WHERE NOT ${ID}`, ALL],
  ["SELECT event.n FROM events WHERE persistenceId NOT IN ('account-1')", ALL],
  ["SELECT event.n FROM events WHERE persistenceId = 'ACCOUNT-1' COLLATE NOCASE", ALL],
  [`SELECT event.n, (SELECT count(*) FROM events) FROM events WHERE ${ID}`, ALL],
  [`SELECT (SELECT count(*) FROM query_table('events')) FROM events WHERE ${ID}`, ALL],
  [`SELECT b.event.n FROM events a JOIN events b USING (sequenceNr) WHERE a.${ID}`, ALL],
  [`SELECT n FROM (SELECT persistenceId, rank() OVER (ORDER BY event.n) AS n FROM events) WHERE ${ID}`, ALL],
  [`WITH events AS (SELECT 'account-1' AS persistenceId) SELECT count(*) FROM events WHERE ${ID}`, ALL],
  [`SELECT count(*) FROM events t(id, nr, payload, persistenceId) WHERE persistenceId = 'bank.Deposited'`, ALL],
  [`SELECT (SELECT count(*) FROM events WHERE o.${ID}) FROM (SELECT 'account-1' AS persistenceId) o`, ALL],
  [`SELECT event.rare FROM events WHERE ${ID}`, ALL],
  [`SELECT rare FROM (SELECT event.* FROM events WHERE ${ID})`, ALL],
  [`SELECT s.rare FROM (SELECT unnest(event) FROM events WHERE ${ID}) s`, ALL],
  [`SELECT event.* EXCLUDE (rare) FROM events WHERE ${ID}`, ALL],
  [`SELECT n FROM (SELECT event.* FROM events WHERE ${ID})`, 10],
  ["SELECT event.label, event.N FROM events", ALL],
  ["SELECT (event.Label).upper(), type.upper() FROM events", ALL],
  ["SELECT event['n'], #2 FROM events", ALL],
  ["SELECT to_json(e) FROM events e", ALL],
  ["SELECT max(COLUMNS('Nr')) FROM events", ALL],
  ["SELECT count(*) FROM events NATURAL JOIN (SELECT 2 AS sequenceNr)", ALL],
  ["SELECT event.event.n, event.sequenceNr FROM events event", ALL],
  ["SELECT list_transform([1], lambda x: x + event.n) FROM events", ALL],
];

/** The rows of the answer to one query. */
function asked(url, text) {
  return Effect.scoped(Effect.gen(function* () {
    const database = yield* openDatabase({});
    const events = yield* Effect.promise(() => readSource(url, {}, "anything"));
    const { select } = yield* answer(database, { url, events, text });
    return (yield* Stream.runCollect(valuesOf(database.duckdb, yield* openResult(database, select)))).flat();
  }));
}

/** The answers must be those from the whole table. */
function check(url, queries) {
  return withLogs(Effect.scoped(Effect.gen(function* () {
    const database = yield* openDatabase({});
    const source = yield* Effect.promise(() => readSource(url, {}, "anything"));
    const ask = (text) => answer(database, { url, events: source, text });
    const rowsOf = Effect.fnUntraced(function* (select) {
      const chunks = yield* Stream.runCollect(valuesOf(database.duckdb, yield* openResult(database, select)));
      return chunks.flat().map((row) => JSON.stringify(row)).sort();
    });
    const whole = yield* ask("FROM events");
    for (const [text, read] of queries) {
      const { select, summary } = yield* ask(text);
      const expected = yield* runQuery(database, { text, tables: { events: whole.select } });
      assert.deepEqual([yield* rowsOf(select), summary.read], [yield* rowsOf(expected), read], text);
    }
  })));
}

folderTest("reading less never changes an answer", async (folder) => {
  await writeJournal(`${folder}/j.db`, events);
  await check(`sqlite:${folder}/j.db`, QUERIES);
  await check(`sqlite:${folder}/j.db?tag=third`, [[QUERIES[0][0], 24]]);
});

folderTest("a field of payloads that are no objects is an error, not NULL", async (folder) => {
  await writeJournal(`${folder}/j.db`, deposits(2).map((e) => ({ ...e, event: Uint8Array.of(8, 5), serializerId: 4 })));
  const { result } = await withLogs(Effect.flip(asked(`sqlite:${folder}/j.db`, "SELECT sum(event.n) FROM events")));
  assert.match(result.message, /Cannot extract field 'n'/);
});

folderTest("a query that works on a file's rows works on no rows", async (folder) => {
  writeFileSync(`${folder}/a.ndjson`, "");
  const cases = [
    ["SELECT lower(name) AS who, count(*) AS n FROM events GROUP BY who HAVING n > 1 ORDER BY n", []],
    ["SELECT sum(amount) AS amount, max(e.a.b), count(events.c) FROM events e JOIN events USING (amount)", [[
      null,
      null,
      0,
    ]]],
    ["SELECT count(*) FROM (SELECT a + 1 AS b FROM events) JOIN (SELECT 1 AS k) ON k = b", [[0]]],
  ];
  for (const [text, rows] of cases) assert.deepEqual(await Effect.runPromise(asked(`${folder}/a.ndjson`, text)), rows);
  assert.match((await failureOf(asked(`${folder}/a.ndjson`, "SELECT nothing(a) FROM events"))).message, /nothing/);
});

cassandraTest(
  "Cassandra reads only the ids that a query names, but a tag in full",
  async ({ host, port, keyspace }) => {
    await Pipeline.runPromise(
      Pipeline.from(events).pipe(
        Pipeline.to(Cassandra.journal({ keyspace, partitionSize: 4 })),
        Pipeline.provide(Cassandra.layer({ contactPoints: [`${host}:${port}`] })),
      ),
    );
    const url = `cassandra://${host}:${port}/${keyspace}`;
    await check(url, [...QUERIES.slice(0, 3), QUERIES[6]]);
    await check(`${url}?tag=third`, [[QUERIES[0][0], 24]]);
  },
);
