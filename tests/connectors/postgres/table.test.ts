import assert from "node:assert/strict";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as Postgres from "../../../connectors/postgres/mod.ts";
import { postgresTest } from "../../services/mod.ts";
import { failureOf, range } from "../../support/pipelines.ts";
import { write, writing } from "./fixtures.ts";

const byId = (table = "t", more = {}) => Postgres.table({ table, key: ["id"], ...more });

postgresTest("a new table holds every kind of value exactly", async ({ url, query }) => {
  const wide = BigDecimal.fromStringUnsafe("12345678901234567890.123456789");
  const at = new Date("2024-02-03T04:05:06.789Z");
  const text = 'a"\\{,}NULL é😀';
  await write(url, [
    { id: 1, n: 2n ** 70n, yes: true, text, bytes: Uint8Array.of(0, 255), at, nested: { wide, list: [1] } },
    { id: 2, n: wide, text: "NULL", bytes: new Uint8Array(0), nested: "plain \\u0000" },
  ], byId());
  await write(url, [{ id: 3, n: 0.1 + 0.2 }, { id: 4, n: NaN }], byId());
  const rows = await query("SELECT n, yes, text, encode(bytes, 'hex') AS bytes, at, nested::text FROM t ORDER BY id");
  assert.deepEqual(rows.map(Object.values), [
    ["1180591620717411303424", true, text, "00ff", at, '{"list": [1], "wide": 12345678901234567890.123456789}'],
    ["12345678901234567890.123456789", null, "NULL", "", null, '"plain \\\\u0000"'],
    ["0.30000000000000004", null, null, null, null, null],
    ["NaN", null, null, null, null, null],
  ]);
});

postgresTest("the last write wins, and a column without a field keeps its value", async ({ url, query }) => {
  await query("CREATE TABLE t (id numeric PRIMARY KEY, a int, b int, tags text[], note text DEFAULT 'new')");
  const filler = range(25_000).map((n) => ({ id: n + 10, a: n }));
  const first = [{ id: 1, a: 1, b: 1, tags: ['x"', null] }, { id: 1, a: 2 }, { id: 2, a: 1, b: 1 }];
  await write(url, [...first, ...filler, { id: 2, b: undefined }, { id: "3.0", a: 1 }, { id: 3, a: 2 }], byId());
  assert.deepEqual((await query("SELECT a, b, tags, note FROM t WHERE id < 10 ORDER BY id")).map(Object.values), [
    [2, 1, ['x"', null], "new"],
    [1, null, null, "new"],
    [2, null, null, "new"],
  ]);
  assert.deepEqual(await query("SELECT count(*)::int FROM t"), [{ count: 25_003 }]);
});

postgresTest("names and values stay data", async ({ url, query }) => {
  const odd = `a.b"; DROP TABLE x; --'$1`;
  await query(`CREATE SCHEMA "My.Schema"`);
  await write(url, [{ [odd]: odd, place: 1 }], Postgres.table({ schema: "My.Schema", table: odd, key: [odd] }));
  await write(url, [{ [odd]: odd, place: 2 }], Postgres.table({ schema: "My.Schema", table: odd, key: [odd] }));
  assert.deepEqual(await query(`SELECT * FROM "My.Schema"."${odd.replace('"', '""')}"`), [{ [odd]: odd, place: "2" }]);
  const long = await failureOf(writing(url, [{ id: 1, ["é".repeat(32)]: 1 }], byId()));
  assert.match(long.message, /longer than 63 bytes/);
});

postgresTest("a value that its column would change is refused, and nothing is written", async ({ url, query }) => {
  await query(`CREATE DOMAIN code AS varchar(2); CREATE TABLE t (id int PRIMARY KEY, short varchar(2), code code,
    money numeric(8, 2), whole bigint, float float8, small real, text text, doc jsonb)`);
  for (
    const [fields, message] of [
      [{ short: "abc" }, /too long/],
      [{ code: "abc" }, /too long/],
      [{ money: 1.005 }, /"money" of type numeric\(8,2\) cannot hold 1.005/],
      [{ whole: 1.5 }, /"whole".*cannot hold 1.5/],
      [{ float: 2n ** 53n + 1n }, /cannot hold 9007199254740993/],
      [{ small: 16777217 }, /cannot hold 16777217/],
      [{ text: "a\0b" }, /NUL/],
      [{ text: "\ud800" }, /surrogate/],
      [{ text: Uint8Array.of(1) }, /cannot hold bytes/],
      [{ doc: { a: "\0" } }, /jsonb column cannot hold/],
      [{ txet: "a" }, /no column for the field "txet"[^]*Did you mean text\?/],
      [{ id: null }, /no value for the key column "id"/],
    ]
  ) {
    const fine = { id: 1, money: 0, whole: 1e15, small: 0.1, float: 5n };
    const error = await failureOf(writing(url, [fine, { id: 2, ...fields }], byId()));
    assert.match(error.message, message);
    assert.equal(error.kind, "data");
  }
  assert.deepEqual(await query("SELECT * FROM t"), []);
  const error = await failureOf(writing(url, [{ text: "a" }], Postgres.table({ table: "t", key: ["text"] })));
  assert.match(error.message, /no primary key or unique index on just "text"/);
});

postgresTest("columns describes a new table, even if no row comes", async ({ url, query }) => {
  const sink = byId("t", { columns: { id: "int", at: "timestamp(3) with time zone", sum: "numeric(12, 2)" } });
  await write(url, [], sink);
  assert.deepEqual(await query("SELECT * FROM t"), []);
  await write(url, [{ id: 1, at: 1500, sum: 2.5 }], sink);
  assert.deepEqual(await query("SELECT * FROM t"), [{ id: 1, at: new Date(1500), sum: "2.50" }]);
});

test("options that cannot be used are refused before anything connects", () => {
  assert.throws(() => byId("t".repeat(64)), /longer than 63 bytes/);
  assert.throws(() => byId("a\0b"), /cannot name a table/);
  assert.throws(() => byId("tailrace_checkpoints"), /Tailrace's own/);
  assert.throws(() => byId("t", { key: "id" }), /key must list/);
  assert.throws(() => byId("t", { colums: {} }), /Did you mean columns/);
  assert.throws(() => byId("t", { columns: { a: "int" } }), /lacks the key column "id"/);
  assert.throws(() => byId("t", { columns: { id: "int); DROP TABLE x; --" } }), /not a plain SQL type/);
});
