import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Postgres from "../../../connectors/postgres/mod.ts";
import { controlsTransaction } from "../../../connectors/postgres/statements.ts";
import { postgresTest } from "../../services/mod.ts";
import { failureOf, range, sleep } from "../../support/pipelines.ts";
import { runNamed, withRelay, write, writing } from "./fixtures.ts";

const insert = (n, sql) => sql.query("INSERT INTO log VALUES ($1)", [n]);
const count = (_, sql) => sql.query("UPDATE total SET n = n + 1");

function logTest(name, body) {
  postgresTest(name, async (fixture) => {
    await fixture.query("CREATE TABLE log (n int); CREATE TABLE total AS SELECT 0 AS n");
    const logged = async (table = "log") =>
      (await fixture.query(`SELECT n FROM ${table} ORDER BY n`)).map(({ n }) => n);
    await body({ ...fixture, logged });
  });
}

logTest("handlers take values or batches, as promises or Effects, and lose no digit", async ({ url, logged }) => {
  await write(url, [0, 1], Postgres.transaction({ each: (n, sql) => Effect.promise(() => insert(n, sql)) }));
  let echoed;
  const batch = async (values, sql) => {
    assert.equal((await sql.query("INSERT INTO log SELECT unnest($1::int[])", [values])).rowCount, 2);
    [echoed] = (await sql.query("SELECT $1::bigint + 1 AS wide, count(*), $2::jsonb AS doc FROM log", [2n ** 60n, {
      a: 2n ** 70n,
    }])).rows;
  };
  await write(url, [2, 3], Postgres.transaction({ batch }));
  assert.deepEqual(await logged(), range(4));
  assert.deepEqual(echoed, { wide: 2n ** 60n + 1n, count: 4, doc: { a: 2n ** 70n } });
});

logTest("arrays lose no digit, and a time without a zone comes back as it was written", async ({ url }) => {
  const sent = {
    "numeric[]": [[1.5, 10n ** 30n + 1n], [null, 0]],
    "bigint[]": [1, 2n ** 60n + 1n],
    "jsonb[]": [{ a: 2n ** 70n }],
    "timestamp": new Date("2024-07-01T00:30:00.123Z"),
    "date": new Date("2024-07-01"),
    "date[]": [new Date("2024-01-01")],
  };
  const found = {};
  const each = async (type, sql) => found[type] = (await sql.query(`SELECT $1::${type} AS v`, [sent[type]])).rows[0].v;
  const zone = process.env.TZ;
  process.env.TZ = "Asia/Tokyo";
  try {
    assert.equal(new Date(0).getHours(), 9);
    await write(url, Object.keys(sent), Postgres.transaction({ each }));
  } finally {
    process.env.TZ = zone ?? "UTC";
  }
  assert.deepEqual(found, sent);
});

logTest("a handler cannot lose or double a write by what it swallows", async ({ url, logged }) => {
  for (
    const [misstep, message] of [
      [(sql) => sql.query("SELECT 1 / 0").catch(() => {}), /division by zero[^]*SAVEPOINT/],
      [(sql) => void sql.query("SELECT 1 / 0"), /division by zero/],
      [(sql) => sql.query("SELECT 1 / 0").catch(() => sql.query("")), /division by zero/],
      [(sql) => sql.query("/* a /* b */ */ ;commit").catch(() => {}), /begin or end a transaction/],
      [(sql) => sql.query("ROLLBACK AND CHAIN").catch(() => {}), /begin or end a transaction/],
      [(sql) => sql.query("SELECT 1; COMMIT").catch(() => {}), /multiple commands/],
      [(sql) => sql.query("DO $$ BEGIN COMMIT; END $$").catch(() => {}), /invalid transaction termination/],
      [(sql) => sql.query("SELECT $1", ["\0"]).catch(() => {}), /NUL/],
      [() => Effect.fail(new Error("no luck")), /no luck/],
    ]
  ) {
    const each = (n, sql) => n === 2 ? (insert(n, sql), misstep(sql)) : insert(n, sql);
    assert.match((await runNamed(url, 4, Postgres.transaction({ each }))).message, message);
    assert.deepEqual(await logged(), [0, 1]);
  }
  await runNamed(url, 4, Postgres.transaction({ each: insert }));
  assert.deepEqual(await logged(), range(4));
});

logTest("a handler survives an error with a savepoint, and may not write after its end", async ({ url, logged }) => {
  const careful = async (n, sql) => {
    await sql.query("SAVEPOINT s");
    await sql.query("INSERT INTO log VALUES (6 / $1)", [n]).catch(() => sql.query("ROLLBACK TO s"));
  };
  await write(url, [2, 0, 3], Postgres.transaction({ each: careful }));
  assert.deepEqual(await logged(), [2, 3]);
  let earlier;
  const late = (n, sql) => insert(n, earlier ??= sql).catch(() => {});
  assert.match((await runNamed(url, 2, Postgres.transaction({ each: late }))).message, /after it had returned/);
});

test("only statements that begin or end a transaction are taken for such", () => {
  for (const text of ["END", "-- x\rAbort", "start transaction", "PREPARE TRANSACTION 'a'", "/*--*/ rollback -- to"]) {
    assert.ok(controlsTransaction(text), text);
  }
  for (const text of ["", "ROLLBACK WORK TO a", "PREPARE p AS SELECT 1", "/* commit */ SELECT 'commit'"]) {
    assert.ok(!controlsTransaction(text), text);
  }
});

logTest("a run goes back to its checkpoint when its connection is ended", async ({ url, logged }) => {
  let ends = 0;
  const each = async (n, sql) => {
    await insert(n, sql);
    if (n === 2 && ends++ < 2) await sql.query("SELECT pg_terminate_backend(pg_backend_pid())").catch(() => {});
  };
  assert.equal((await runNamed(url, 5, Postgres.transaction({ each }))).outcome, "finished");
  assert.deepEqual([await logged(), ends], [range(5), 3]);
});

logTest("a commit whose answer is lost is not doubled", async (fixture) => {
  let commits = 0;
  const sink = Postgres.transaction({ each: insert });
  const everyThird = (text) => text.includes("COMMIT\0") && ++commits % 3 === 1 ? "lose answer" : undefined;
  await withRelay(fixture, everyThird, async (url) => assert.equal((await runNamed(url, 6, sink)).outcome, "finished"));
  assert.deepEqual(await fixture.logged(), range(6));
  assert.ok(commits > 6);

  await withRelay(fixture, (text) => text.includes("COMMIT\0") ? "lose answer" : undefined, async (url) => {
    assert.match((await failureOf(writing(url, [6], sink))).message, /not known whether the commit was made/);
  });
  assert.deepEqual(await fixture.logged(), range(7));
});

logTest("a newer runner is not held up by an older one that stalls in a handler", async ({ url, logged }) => {
  const [stalled, woken] = [Promise.withResolvers(), Promise.withResolvers()];
  const stalling = async (n, sql) => {
    await count(n, sql);
    if (n === 2) await (stalled.resolve(), woken.promise);
  };
  const older = runNamed(url, 5, Postgres.transaction({ each: stalling }));
  await stalled.promise;
  assert.equal((await runNamed(url, 5, Postgres.transaction({ each: count }))).outcome, "finished");
  woken.resolve();
  assert.match((await older).message, /Another runner has taken over/);
  assert.deepEqual(await logged("total"), [5]);
});

logTest("a newer runner is not held up by an older one that stalls just before its commit", async (fixture) => {
  let stalled = false;
  const sink = Postgres.transaction({ each: count });
  const stall = (text, before) =>
    !stalled && text.includes("COMMIT\0") && before.includes("UPDATE total") ? (stalled = true, "stall") : undefined;
  await withRelay(fixture, stall, async (url) => {
    const older = runNamed(url, 5, sink);
    while (!stalled) await sleep(10);
    assert.equal((await runNamed(fixture.url, 5, sink)).outcome, "finished");
    assert.match((await older).message, /Another runner has taken over/);
  });
  assert.deepEqual(await fixture.logged("total"), [5]);
});
