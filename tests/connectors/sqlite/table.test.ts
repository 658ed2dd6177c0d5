import assert from "node:assert/strict";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import { Pipeline } from "../../../mod.ts";
import * as Sqlite from "../../../connectors/sqlite/mod.ts";
import { failureOf, range } from "../../support/pipelines.ts";
import { deposits, folderTest, writeJournal } from "./fixtures.ts";

const byId = Sqlite.table({ table: "t", key: ["id"] });

function tableTest(name, body) {
  folderTest(name, (folder) => {
    const path = join(folder, "t.db");
    const writing = (values, sink = byId) =>
      Pipeline.run(Pipeline.from(values).pipe(Pipeline.to(sink), Pipeline.provide(Sqlite.layer({ path }))));
    const query = (sql) => {
      const database = new DatabaseSync(path);
      try {
        return database.prepare(sql).all().map(Object.values);
      } finally {
        database.close();
      }
    };
    return body({ path, query, writing, write: (...args) => Effect.runPromise(writing(...args)) });
  });
}

tableTest("a new table holds every kind of value exactly", async ({ write, query }) => {
  const wide = BigDecimal.fromStringUnsafe("12345678901234567890.123456789");
  await write([
    { id: 1, n: 2n ** 62n + 1n, wide, yes: true, text: "a\0b", bytes: Uint8Array.of(0, 255), nested: { wide } },
    { id: 2, n: 3, wide: 0.1 + 0.2, text: "007", bytes: new Uint8Array(0), nested: "x", at: new Date(0) },
  ]);
  await write([{ id: 2.5, n: NaN }]);
  assert.deepEqual(query("SELECT quote(n), wide, yes, hex(text), quote(bytes), nested, at FROM t ORDER BY id"), [
    [
      "4611686018427387905",
      "12345678901234567890.123456789",
      1,
      "610062",
      "X'00FF'",
      '{"wide":12345678901234567890.123456789}',
      null,
    ],
    ["3", "0.30000000000000004", null, "303037", "X''", '"x"', "1970-01-01T00:00:00.000Z"],
    ["'NaN'", null, null, "", "NULL", null, null],
  ]);
});

tableTest("rows keep their order and values when they wait on disk", async ({ write, query }) => {
  const first = { id: -1, n: 2n ** 62n + 1n, text: "kept\0é", bytes: Uint8Array.of(7), none: new Uint8Array(0) };
  await write([first, ...range(30_000).map((n) => ({ id: n % 100, n, text: "x".repeat(500) })), { id: 0, n: null }]);
  assert.deepEqual(query("SELECT quote(n), hex(text), quote(bytes), quote(none) FROM t WHERE id = -1"), [
    ["4611686018427387905", "6B65707400C3A9", "X'07'", "X''"],
  ]);
  assert.deepEqual(query("SELECT count(n), min(n), min(length(text)) FROM t WHERE id >= 0"), [[99, 29_901, 500]]);
});

tableTest("names and values stay data", async ({ write, query }) => {
  const odd = `a.b"; DROP TABLE x; --'?`;
  await write([{ [odd]: odd, n: 1 }, { [odd]: odd, n: 2 }], Sqlite.table({ table: odd, key: [odd] }));
  assert.deepEqual(query(`SELECT * FROM "${odd.replace('"', '""')}"`), [[odd, 2]]);
});

tableTest("a row that the table would change or drop is refused", async ({ writing, query }) => {
  query("CREATE TABLE t (id INT PRIMARY KEY, n INT, r REAL, u TEXT UNIQUE ON CONFLICT IGNORE)");
  for (
    const [fields, message] of [
      [{ n: 2n ** 70n }, /"n" of type INT cannot hold all the digits/],
      [{ n: "007" }, /all the digits of 007/],
      [{ r: 2n ** 53n + 1n }, /all the digits of 9007199254740993/],
      [{ u: "same" }, /UNIQUE constraint failed/],
      [{ u: "\ud800" }, /surrogate/],
      [{ other: 1 }, /no column for the field "other"/],
      [{ id: undefined }, /no value for the key column "id"\n[^]*before the sink$/],
    ]
  ) assert.match((await failureOf(writing([{ id: 1, u: "same" }, { id: 2, ...fields }]))).message, message);
  assert.deepEqual(query("SELECT * FROM t"), []);
  const byN = Sqlite.table({ table: "t", key: ["n"] });
  assert.match((await failureOf(writing([{ n: 1 }], byN))).message, /no primary key or unique index on just "n"/);
});

tableTest("a journal, the store and the table can be one file", async ({ path, query }) => {
  await writeJournal(path, deposits(3500));
  const run = (failAt) =>
    Pipeline.run(
      Pipeline.from(Sqlite.eventTable()).pipe(
        Pipeline.map((event) => event.persistenceId === failAt ? assert.fail("stop here") : event),
        Pipeline.to(Sqlite.table({ table: "t", key: ["persistenceId", "sequenceNr"] })),
        Pipeline.provide(Sqlite.layer({ path })),
        Pipeline.provide(Sqlite.checkpoints({ path })),
      ),
      { name: "run", checkpointEveryMs: 0 },
    );
  await failureOf(run("account-5"));
  assert.deepEqual(query("SELECT count(*) FROM t"), [[2000]]);
  query("CREATE TRIGGER once BEFORE UPDATE ON t BEGIN SELECT RAISE(ABORT, 'written twice'); END");
  await Effect.runPromise(run());
  assert.deepEqual(query("SELECT count(*), sum(event ->> 'n') FROM t"), [[3500, 3499 * 1750]]);
});
