import assert from "node:assert/strict";
import * as Cassandra from "tailrace/cassandra";
import { pekkoTest, runCli } from "../../services/mod.ts";
import { insertRows, LONG_AGO } from "./journal_rows.ts";
import { scan } from "./support.ts";

/** Writer, sequence number and, for a batch that ended in the next partition, a `+`. Partitions hold three. */
const histories = {
  displaced: "A1 A2 B2 A3 B3 A4 B4 B5",
  outlived: "A1 A2 B2 A3 A4 A5 A6 A7",
  last: "A1 A2 B2",
  edge: "A1 A2 A3 B3 B4",
  straddles: "A1 A2 A3 B3+ B4 B5",
  later: "A1 A2 A3 A4 A5 A6 B6+ B7 A8 B8 C8 C9",
  restart: "A1 A2 B3 B4",
};

pekkoTest("two writers' events are kept, refused, or repaired as Pekko does, also across resumes", async (fixture) => {
  const { keyspace, host, port } = fixture;
  const pekko = fixture.pekko.with({ partitionSize: 3 });
  await pekko.write([{ persistenceId: "first", events: [{ type: "string", value: "makes the tables" }] }]);
  const rows = Object.entries(histories).flatMap(([id, history]) =>
    history.split(" ").map((payload, index) => {
      const sequenceNr = Number(payload[1]);
      const partition = Math.floor((sequenceNr - 1) / 3) + (payload.endsWith("+") ? 1 : 0);
      return { id, sequenceNr, partition, payload, writer: payload[0], at: LONG_AGO + index };
    })
  );
  await insertRows(fixture, rows);
  const textsOf = (events, id) =>
    events.filter((event) => event.persistenceId === id).map(({ raw }) => new TextDecoder().decode(raw));
  const pagings = [{}, { pageSize: 1, resume: true }];
  const tables = { keep: [], repair: [] };
  for (const duplicates in tables) {
    const source = Cassandra.eventTable({ keyspace, duplicates });
    for (const paging of pagings) tables[duplicates].push(await scan(fixture, { ...paging, source }));
  }
  for (const [persistenceId, history] of Object.entries(histories)) {
    const expected = {
      keep: history.split(" "),
      repair: (await pekko.recover(persistenceId)).events.map(({ value }) => value),
    };
    const byId = (duplicates, paging) =>
      scan(fixture, { ...paging, source: Cassandra.eventsByPersistenceId({ keyspace, persistenceId, duplicates }) });
    for (const duplicates in tables) {
      for (const events of [...tables[duplicates], await byId(duplicates, pagings[1])]) {
        assert.deepEqual(textsOf(events, persistenceId), expected[duplicates], `${duplicates} ${persistenceId}`);
      }
    }
    if (persistenceId === "restart") assert.equal((await byId("fail", {})).length, 4);
    else await assert.rejects(byId("fail", pagings[1]), /two writers/);
  }

  const url = `cassandra://${host}:${port}/${keyspace}`;
  assert.equal((await runCli(["cat", url])).stderr.match(/two writers/g).length, 1);
  // Only the overlap between the scan's two rounds is left.
  await fixture.client.execute(`TRUNCATE ${keyspace}.messages`);
  await insertRows(fixture, rows.filter(({ id }) => id === "straddles"));
  const { code, stderr } = await runCli(["cat", `${url}?duplicates=fail`]);
  assert.equal(code, 1);
  assert.match(stderr, /two writers.*"straddles", sequence number 3/s);
});
