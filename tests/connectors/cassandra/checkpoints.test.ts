import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import * as fc from "fast-check";
import * as Cassandra from "tailrace/cassandra";
import { storeOn } from "../../../connectors/cassandra/checkpoints/store.ts";
import { openTables } from "../../../connectors/cassandra/checkpoints/tables.ts";
import { scheme } from "../../../connectors/cassandra/url.ts";
import { Checkpoints } from "../../../core/checkpoint.ts";
import { allRows } from "../../../core/cql.ts";
import { cassandraTest } from "../../services/mod.ts";
import { run, through, timeout, withSession } from "./results_support.ts";
import { layerFor } from "./support.ts";

function storeTest(title, body) {
  cassandraTest(title, (fixture) =>
    withSession(fixture, async (session) => {
      const tables = await run(openTables(session, fixture));
      const storeThrough = (around) => {
        const own = through(session, around);
        const query = (text, ...values) => allRows(own, { text, values, consistency: "QUORUM" });
        return storeOn({ ...tables, session: own, query });
      };
      /** The stored rows that no head needs. */
      const garbage = async () => {
        const heads = await run(tables.query(`SELECT contents FROM ${tables.heads}`));
        const needed = heads.flatMap(([contents]) => JSON.parse(contents).levels).flatMap((level) => level.runs);
        const chunks = await run(tables.query(`SELECT attempt, chunk FROM ${tables.chunks}`));
        return [
          ...chunks.filter(([id, nr]) =>
            !needed.some(([attempt, from, to]) => id === attempt && nr >= from && nr < to)
          ),
          ...await run(tables.query(`SELECT name, revision FROM ${tables.attempts}`)),
        ];
      };
      await body({ ...fixture, tables, store: storeOn(tables), storeThrough, garbage });
    }));
}

async function entries(store, name, section = "s") {
  const all = (await run(Stream.runCollect(store.entries(name, section)))).flat();
  const byKey = new Map(all.map(({ key, value }) => [key, value]));
  assert.equal(byKey.size, all.length, "a key came twice");
  return byKey;
}

const changesOf = (fields) => Object.entries(fields).map(([key, value]) => ({ section: "s", key, value }));
const save = (store, name, expected, fields, record = "r") =>
  run(store.save(name, { expected, record, changes: changesOf(fields) }));

function apply(model, changes) {
  for (const { key, value } of changes) value === null ? model.delete(key) : model.set(key, value);
  return model;
}

const someChanges = fc.uniqueArray(
  fc.record({
    section: fc.constant("s"),
    key: fc.nat(30).map(String),
    value: fc.oneof(fc.constant(null), fc.string({ unit: "grapheme" }), fc.nat(70_000).map((n) => "x".repeat(n))),
  }),
  { selector: (change) => change.key, minLength: 1, maxLength: 8 },
);

storeTest("saves, removals and clears match a model through many merges", async ({ store, garbage }) => {
  const model = new Map();
  for (const [expected, changes] of (await fc.sample(someChanges, { seed: 5, numRuns: 60 })).entries()) {
    const clear = expected === 45;
    assert.ok(await run(store.save("n", { expected, record: `r${expected}`, changes, clear })));
    if (clear) model.clear();
    assert.deepEqual(await entries(store, "n"), apply(model, changes));
  }
  assert.deepEqual(await run(store.head("n")), { revision: 60, record: "r59" });
  assert.deepEqual(await garbage(), []);
});

for (const fate of ["killed", "late"]) {
  storeTest(`a save is all or nothing when it is cut at each request: ${fate}`, async (fixture) => {
    const { store, storeThrough, garbage } = fixture;
    const outcomes = new Set();
    for (let cut = 0, finished = false; !finished; cut++) {
      const name = `cut ${cut}`;
      const [changes, next, ...history] = await fc.sample(someChanges, { seed: 11, numRuns: 5 });
      // This outweighs the history, so the save also merges and retires.
      changes.push({ section: "s", key: "big", value: "y".repeat(600_000) });
      for (const [expected, changes] of history.entries()) {
        await run(store.save(name, { expected, record: "old", changes }));
      }

      let sent = 0;
      const held = [];
      const dying = storeThrough((_, send) => {
        if (sent++ < cut) return send;
        if (sent === cut + 1) held.push(send);
        return Effect.fail(timeout());
      });
      await run(Effect.ignore(dying.save(name, { expected: 3, record: "cut", changes })));
      finished = held.length === 0;
      if (fate === "killed") await run(Effect.all(held));

      const { revision, record } = await run(store.head(name));
      outcomes.add(`${revision} ${record}`);
      const model = apply(new Map(), [...history.flat(), ...record === "cut" ? changes : []]);
      assert.deepEqual(await entries(store, name), model);

      assert.ok(await run(store.save(name, { expected: revision, record: "next", changes: next })));
      if (fate === "late") await run(Effect.all(held));
      assert.deepEqual(await run(store.head(name)), { revision: revision + 1, record: "next" });
      assert.deepEqual(await entries(store, name), apply(model, next));
    }
    assert.deepEqual([...outcomes], ["3 old", "4 cut"]);
    assert.deepEqual(await garbage(), []);
  });
}

storeTest("a transaction without an answer is settled by a serial read", async ({ store, storeThrough, garbage }) => {
  const losing = (instead) => storeThrough((statement, send) => statement.once ? instead(send) : send);
  const afterwards = (work) => Effect.andThen(work, Effect.fail(timeout()));
  const rival = (expected) => store.save("n", { expected, record: "rival", changes: changesOf({ b: `${expected}` }) });
  assert.equal(await save(losing(afterwards), "n", 0, { a: "1" }), true);
  assert.equal(await save(losing((send) => afterwards(Effect.andThen(send, rival(2)))), "n", 1, { a: "2" }), true);
  assert.equal(await save(losing(() => afterwards(rival(3))), "n", 3, { a: "lost" }), false);

  let late;
  const undecided = losing((send) => (late = send, Effect.fail(timeout())));
  await assert.rejects(save(undecided, "n", 4, { c: "late" }), { kind: "unavailable" });
  await run(late);
  assert.equal(await save(store, "n", 4, { c: "retry" }), false);
  assert.deepEqual(Object.fromEntries(await entries(store, "n")), { a: "2", b: "3", c: "late" });
  assert.ok(await save(store, "n", 5, {}));
  assert.deepEqual(await garbage(), []);
});

storeTest("of two racing savers, one wins each revision", async ({ store, storeThrough, garbage }) => {
  const pauses = await fc.sample(fc.nat(3), { seed: 3, numRuns: 500 });
  let sent = 0;
  const savers = [0, 1].map(() => storeThrough((_, send) => Effect.delay(send, pauses[sent++ % pauses.length])));
  const model = new Map();
  for (let expected = 0; expected < 20; expected++) {
    const own = savers.map((_, who) => changesOf({ shared: `${who} ${expected}`, [`${who} ${expected % 4}`]: "x" }));
    const won = await Promise.all(savers.map((saver, who) => {
      const saving = saver.save("n", { expected, record: `${who}`, changes: own[who] });
      return run(Effect.retry(saving, { times: 3, while: (error) => error.kind === "unavailable" }));
    }));
    const winner = Number((await run(store.head("n"))).record);
    assert.deepEqual(won, [winner === 0, winner === 1]);
    assert.deepEqual(await entries(store, "n"), apply(model, own[winner]));
  }
  assert.deepEqual(await garbage(), []);
});

storeTest("large saves, keys and values go in small partitions, and a small save stays small", async (fixture) => {
  const { store, storeThrough, tables } = fixture;
  const model = new Map(Array.from({ length: 150_000 }, (_, index) => [`${index * 7919 % 150_001}`, `v${index}`]));
  model.set("k".repeat(100_000) + "a", "é😀".repeat(3_000_000)).set("k".repeat(100_000) + "b", "").set("", "'; --");
  const changes = [...model].map(([key, value]) => ({ section: "s", key, value }));
  assert.ok(await run(store.save("n", { expected: 0, record: "r", changes })));
  const chunks = await run(tables.query(`SELECT data FROM ${tables.chunks}`));
  assert.ok(chunks.every(([data]) => data.length <= 256 << 10));

  let written = 0;
  const counting = storeThrough(({ values }, send) => {
    for (const value of values) written += value.length ?? 8;
    return send;
  });
  for (let expected = 1; expected <= 40; expected++) {
    const fields = { [expected]: null, [`new ${expected % 3}`]: `${expected}` };
    assert.ok(await save(counting, "n", expected, fields));
    apply(model, changesOf(fields));
  }
  assert.ok(written < 100_000, `${written} bytes`);
  const stored = await entries(store, "n");
  assert.equal(stored.size, model.size);
  assert.ok([...model].every(([key, value]) => stored.get(key) === value));
});

storeTest("entries that come and go leave nothing behind", async ({ store, tables }) => {
  const keys = (round, value) => Array.from({ length: 200 }, (_, index) => [`${round} ${index}`, value]);
  for (let round = 0; round < 60; round++) {
    await save(store, "n", round, Object.fromEntries([...keys(round, "v".repeat(50)), ...keys(round - 1, null)]));
  }
  assert.equal((await entries(store, "n")).size, 200);
  const chunks = await run(tables.query(`SELECT data FROM ${tables.chunks}`));
  assert.ok(chunks.reduce((bytes, [data]) => bytes + data.length, 0) < 200 * 70 * 5);
});

storeTest("a damaged chunk is corruption, and one that a later save retired is not", async (fixture) => {
  const { store, storeThrough, tables } = fixture;
  await save(store, "n", 0, { a: "1" });
  const replace = store.save("n", { expected: 1, record: "r", changes: changesOf({ b: "2" }), clear: true });
  const slow = storeThrough(({ text }, send) => text.startsWith("SELECT data") ? Effect.andThen(replace, send) : send);
  await assert.rejects(entries(slow, "n"), { kind: "unavailable", message: /Another runner saved/ });

  const [key] = await run(tables.query(`SELECT attempt, chunk FROM ${tables.chunks}`));
  await run(tables.query(`UPDATE ${tables.chunks} SET data = 0x5b WHERE attempt = ? AND chunk = ?`, ...key));
  await assert.rejects(entries(store, "n"), { kind: "checkpoint", message: /is corrupt: .* cannot be read/ });
  await run(tables.query(`DELETE FROM ${tables.chunks} WHERE attempt = ? AND chunk = ?`, ...key));
  await assert.rejects(entries(store, "n"), { kind: "checkpoint", message: /is corrupt: .* is missing/ });
});

cassandraTest("a URL and the layer reach one store, whose format is checked", async (fixture) => {
  const { host, port, keyspace, client } = fixture;
  const url = `cassandra://${host}:${port}/${keyspace}`;
  const saving = Effect.tap(Checkpoints, (store) => store.save("it's", { expected: 0, record: "r", changes: [] }));
  assert.equal((await run(Effect.provide(saving, scheme.checkpoints(url)))).location, url);
  const names = Effect.flatMap(Checkpoints, (store) => store.names).pipe(
    Effect.provide(Cassandra.checkpoints({ keyspace })),
  );
  assert.deepEqual(await run(Effect.provide(names, layerFor(fixture))), ["it's"]);
  await assert.rejects(run(names), { kind: "usage", message: /contactPoints/ });
  assert.throws(() => scheme.checkpoints(`${url}/table`), /takes no table/);

  await client.execute(`ALTER TABLE ${keyspace}.tailrace_checkpoints WITH comment = 'Tailrace checkpoints, format 2'`);
  await assert.rejects(run(Effect.provide(names, layerFor(fixture))), { kind: "checkpoint", message: /format 2/ });
});
