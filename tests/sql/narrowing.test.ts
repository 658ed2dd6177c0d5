import assert from "node:assert/strict";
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
import { withLogs } from "../support/pipelines.ts";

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
  ["SELECT event.label, event.N FROM events", ALL],
  ["SELECT (event.Label).upper(), type.upper() FROM events", ALL],
  ["SELECT event['n'], #2 FROM events", ALL],
  ["SELECT to_json(e) FROM events e", ALL],
  ["SELECT max(COLUMNS('Nr')) FROM events", ALL],
  ["SELECT count(*) FROM events NATURAL JOIN (SELECT 2 AS sequenceNr)", ALL],
  ["SELECT event.event.n, event.sequenceNr FROM events event", ALL],
  ["SELECT list_transform([1], lambda x: x + event.n) FROM events", ALL],
];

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
