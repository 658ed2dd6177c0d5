import assert from "node:assert/strict";
import { cassandraTest } from "../../services/mod.ts";
import { createJournal, history, insertRows, LONG_AGO, numbers } from "./journal_rows.ts";
import { byId, collect, scan } from "./support.ts";

const deleteTo = ({ client, keyspace }, id, sequenceNr, table = "metadata") =>
  client.execute(`INSERT INTO ${keyspace}.${table} (persistence_id, deleted_to) VALUES (?, ?)`, [id, sequenceNr], {
    prepare: true,
  });

cassandraTest("resuming after any batch loses and doubles nothing, also between two writers' rows", async (fixture) => {
  await createJournal(fixture);
  const once = [
    ...numbers(1, 20).flatMap((n) => history(`id '${n}" é\0`, 1, n, 4)),
    ...history("skips", 1, 3, 3),
    ...history("skips", 7, 9, 3),
    ...history("starts late", 31, 38, 3),
  ];
  const rows = once.flatMap((row) => row.sequenceNr % 3 ? [row] : [row, { ...row, at: LONG_AGO + 1 }]);
  await insertRows(fixture, rows);
  for (const options of [{}, { pageSize: 3 }, { pageSize: 1, resume: true }, { pageSize: 3, resume: true }]) {
    const events = await scan(fixture, options);
    assert.deepEqual(byId(events), byId(rows));
    assert.deepEqual(byId(events, "timestamp"), byId(rows, "at"));
  }
});

cassandraTest("an id that crosses partitions during the scan has no hole and no repeat", async (fixture) => {
  await createJournal(fixture);
  // Ids that were idle, busy or unborn when the scan began, spread over the ring.
  const ids = numbers(0, 35).map((n) => ({ id: `live-${n}`, kind: n % 3 }));
  const before = ids.flatMap(({ id, kind }) => kind === 2 ? [] : history(id, 1, 3, 5, kind ? Date.now() : LONG_AGO));
  for (const options of [{}, { pageSize: 2, resume: true }]) {
    await fixture.client.execute(`TRUNCATE ${fixture.keyspace}.messages`);
    await insertRows(fixture, before);
    const afterSplit = async (split) => {
      if (split.id !== "tokens 8/16") return;
      await insertRows(fixture, ids.flatMap(({ id, kind }) => history(id, kind === 2 ? 1 : 4, 22, 5, Date.now())));
    };
    const found = byId(await scan(fixture, { ...options, afterSplit }));
    for (const { id, kind } of ids) {
      const read = found[id] ?? [];
      assert.deepEqual(read, numbers(1, Math.max(read.length, kind === 2 ? 0 : 3)), id);
    }
    assert.ok(Object.values(found).filter((read) => read.length > 5).length > 24);
  }
});

cassandraTest("deleted events are left out with few queries, whatever the metadata table's size", async (fixture) => {
  const { client, keyspace } = fixture;
  await createJournal(fixture);
  const ids = numbers(1, 600).map((n) => `id-${n}`);
  await insertRows(fixture, [...ids.flatMap((id) => history(id, 1, 2)), ...history("long", 1, 12, 5)]);
  await Promise.all([deleteTo(fixture, "long", 7), deleteTo(fixture, "id-1", 2), deleteTo(fixture, "id-2", 1)]);
  const expected = { ...Object.fromEntries(ids.slice(2).map((id) => [id, [1, 2]])), "id-2": [2], long: numbers(8, 12) };
  const check = async (looksUp) => {
    const queries = [];
    assert.deepEqual(byId(await scan(fixture, { spy: ({ text }) => queries.push(text) })), expected);
    assert.equal(queries.some((text) => text.includes(" IN ")), looksUp);
    assert.ok(queries.length < 100, `${queries.length} queries`);
  };
  await check(false);
  const query = `INSERT INTO ${keyspace}.metadata (persistence_id, deleted_to) VALUES (?, 1)`;
  for (let first = 0; first <= 50_000; first += 200) {
    const batch = numbers(first, first + 199).map((n) => ({ query, params: [`gone-${n}`] }));
    await client.batch(batch, { prepare: true, logged: false });
  }
  await check(true);
});

cassandraTest("the metadata table can be absent or renamed, and is never guessed", async (fixture) => {
  const journal = { ...fixture, table: "My_Events" };
  const read = async (options = {}) => byId(await collect(fixture, { table: "My_Events", ...options })).a;
  await createJournal(journal, "");
  await insertRows(journal, history("a", 1, 3));
  assert.deepEqual(await read(), [1, 2, 3]);
  await createJournal(journal, "removed");
  await deleteTo(fixture, "a", 2, "removed");
  assert.deepEqual(await read(), [3]);
  await createJournal(fixture);
  await assert.rejects(read(), /Cannot tell which table.*metadata, removed, false/s);
  await assert.rejects(read({ metadataTable: "nope" }), /no metadata table "nope"/);
  assert.deepEqual(await read({ metadataTable: "removed" }), [3]);
  assert.deepEqual(await read({ metadataTable: false }), [1, 2, 3]);
});

cassandraTest("pages of large events stay small", async (fixture) => {
  await createJournal(fixture);
  const rows = history("large", 1, 80, 40).map((row) => ({ ...row, payload: "x".repeat(300_000) }));
  await insertRows(fixture, rows);
  const sizes = [];
  const spy = ({ text }, page) => text.includes("ser_id") && sizes.push(page.rows.length);
  assert.deepEqual(byId(await scan(fixture, { spy })), byId(rows));
  assert.ok(Math.max(...sizes) <= 8, String(sizes));
});

cassandraTest("a row that cannot be delivered exactly is an error that names it", async (fixture) => {
  await createJournal(fixture);
  await insertRows(fixture, [{ id: "wide", sequenceNr: "9007199254740991" }]);
  assert.deepEqual(byId(await collect(fixture)), { wide: [Number.MAX_SAFE_INTEGER] });
  await insertRows(fixture, [{ id: "wide", sequenceNr: "9007199254740993" }]);
  await assert.rejects(collect(fixture), /9007199254740993 is past 2\^53.*"wide"/s);
  await deleteTo(fixture, "wide", "9007199254740993");
  await insertRows(fixture, [{ id: "hollow", sequenceNr: 4, payload: null }]);
  await assert.rejects(collect(fixture), /no event.*"hollow", sequence number 4/s);
});
