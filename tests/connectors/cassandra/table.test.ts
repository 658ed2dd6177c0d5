import assert from "node:assert/strict";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import * as Cassandra from "tailrace/cassandra";
import { Cql } from "../../../core/cql.ts";
import { cassandraTest } from "../../services/mod.ts";
import { run, through, timeout, withSession } from "./results_support.ts";

function tableTest(title, body) {
  cassandraTest(title, (fixture) =>
    withSession(fixture, (session) => {
      const { keyspace, client } = fixture;
      const cql = (text) => client.execute(text.replace("$", `${keyspace}.`));
      const open = async (options = {}, {
        around = (_, send) => send,
        checkpoints = undefined,
        resumed = undefined,
      } = {}) => {
        const sink = Cassandra.table({ keyspace, table: "t", key: ["id"], ...options });
        const opening = Effect.provideService(sink.open({ checkpoints }), Cql, through(session, around));
        const writer = await run(Effect.scoped(opening));
        await run(writer.start(resumed));
        return { ...writer, write: (...values) => run(writer.write(values)) };
      };
      const rows = async () => (await cql("SELECT JSON * FROM $t")).rows.map((row) => JSON.parse(row["[json]"]));
      return body({ cql, open, rows });
    }));
}

tableTest("a missing table is created from the first rows, and names and values stay data", async ({ cql, open }) => {
  const odd = `x" text); DROP TABLE t; -- '?`;
  const writer = await open({ key: ["id", "nr"], columns: { tags: "set<text>" } });
  await writer.write({
    id: odd,
    nr: 2n ** 63n - 1n,
    [odd]: 0.1,
    Wide: BigDecimal.fromStringUnsafe("12345678901234567890.123456789"),
    at: new Date(5),
    bytes: Uint8Array.of(0, 255),
    nested: { list: [10n ** 30n] },
    on: false,
    none: null,
    tags: ["a"],
  });
  const [row] = (await cql("SELECT * FROM $t")).rows;
  assert.deepEqual({ ...row, nr: `${row.nr}`, Wide: `${row.Wide}`, bytes: [...row.bytes] }, {
    id: odd,
    nr: "9223372036854775807",
    [odd]: 0.1,
    Wide: "12345678901234567890.123456789",
    at: new Date(5),
    bytes: [0, 255],
    nested: `{"list":[1${"0".repeat(30)}]}`,
    on: false,
    none: null,
    tags: ["a"],
  });
});

tableTest("an existing table takes each common type", async ({ cql, open, rows }) => {
  const uuid = "d2177dd0-eaa2-11de-a572-001b779c76e3";
  const cases = [
    ["ascii", "a"],
    ["tinyint", -128],
    ["smallint", BigDecimal.fromStringUnsafe("7.00"), 7],
    ["int", "12", 12],
    ["varint", 1e21],
    ["float", 0.5],
    ["double", 3n, 3],
    ["timestamp", 1000, "1970-01-01 00:00:01.000Z"],
    ["timestamp", "2020-01-02T03:04:05.678+01:00", "2020-01-02 02:04:05.678Z"],
    ["date", new Date(86_400_000), "1970-01-02"],
    ["time", "01:02:03.000000004"],
    ["duration", "1h30m"],
    ["inet", "127.0.0.1"],
    ["uuid", uuid],
    ["timeuuid", Uint8Array.from(uuid.match(/\w\w/g), (hex) => parseInt(hex, 16)), uuid],
    ["list<int>", [2, 1, 2]],
    ["set<text>", new Set(["b", "a"]), ["a", "b"]],
    ["map<int, frozen<list<blob>>>", new Map([[1, [Uint8Array.of(1)]]]), { 1: ["0x01"] }],
    ["map<text, boolean>", { Up: true }],
    ["tuple<int, text>", [1, "a"]],
    ["vector<float, 2>", [1, 0.5]],
    ["frozen<place>", { zipCode: 1, Town: "x" }, { zipcode: 1, '"Town"': "x" }],
  ];
  await cql('CREATE TYPE $place (zipcode int, "Town" text)');
  await cql(`CREATE TABLE $t (userid int PRIMARY KEY, ${cases.map(([type], index) => `c${index} ${type}`)})`);
  const row = (pick) => Object.fromEntries(cases.map((it, index) => [`c${index}`, pick(it)]));
  await (await open({ key: ["userId"] })).write({ userId: 1, ...row((it) => it[1]) });
  assert.deepEqual(await rows(), [{ userid: 1, ...row((it) => it.at(-1)) }]);
});

tableTest("the later value wins within a batch, and over a write that arrives late", async ({ cql, open, rows }) => {
  await cql("CREATE TABLE $t (id int PRIMARY KEY, n int, items list<int>, note text)");
  let [held, holding] = [undefined, false];
  const writer = await open({}, { around: (_, send) => holding ? (held = send, Effect.fail(timeout())) : send });
  // Cassandra breaks a tie in favour of the greater value, and keys of two forms are not merged before they are sent.
  await writer.write({ id: 1, n: 9, items: [9], note: "x" }, { id: "01", n: 8, items: [8] }, {
    id: 1,
    n: 7,
    items: [7],
  });
  assert.deepEqual(await rows(), [{ id: 1, n: 7, items: [7], note: "x" }]);
  holding = true;
  await assert.rejects(writer.write({ id: 1, n: 6, items: [6] }), { kind: "unavailable" });
  holding = false;
  await writer.write({ id: 1, n: 5, items: [5], note: null });
  await run(held);
  assert.deepEqual(await rows(), [{ id: 1, n: 5, items: [5], note: null }]);
});

tableTest("a replaced runner loses against its successor, even if its clock is ahead", async ({ open, rows }) => {
  for (const [id, lead] of [[1, 0], [2, 3600e6]]) {
    const older = await open({}, { checkpoints: {} });
    const mark = await run(older.prepare({ last: false })) + lead;
    await run(older.commit(mark));
    await (await open({}, { checkpoints: {}, resumed: mark })).write({ id, by: "newer" });
    await run(Effect.sleep(150));
    await older.write({ id, by: "older" });
  }
  assert.deepEqual((await rows()).map((row) => row.by), ["newer", "newer"]);
});

tableTest("no more writes are under way than allowed", async ({ open, rows }) => {
  let [now, most] = [0, 0];
  const around = (_, send) => (most = Math.max(most, ++now), Effect.ensuring(send, Effect.sync(() => now--)));
  await (await open({ concurrency: 5 }, { around })).write(...Array.from({ length: 200 }, (_, id) => ({ id })));
  assert.deepEqual([most, (await rows()).length], [5, 200]);
});

tableTest("what does not fit is refused with its cause", async ({ cql, open, rows }) => {
  await cql("CREATE TABLE $t (id text PRIMARY KEY, n int, f float, d double)");
  await cql("CREATE TABLE $counts (id text PRIMARY KEY, n counter)");
  await assert.rejects(open({ key: ["n"] }), /primary key .* is \(id\), not \(n\)/);
  await assert.rejects(open({ table: "counts" }), /has counters/);
  await assert.rejects((await open({ table: "fresh" })).write({ key: 1 }), /"id" is not a field/);
  const writer = await open();
  for (
    const [fields, message] of [
      [{ extra: 1 }, /no column for the field "extra"\n.*ALTER TABLE/],
      [{ id: null }, /no value for the key "id"/],
      [{ id: "" }, /Key may not be empty/],
      [{ id: "\ud800" }, /surrogate/],
      [{ id: "x".repeat(16 << 20) }, /15 MiB/],
      [{ n: 1.5 }, /column "n".*type int/],
      [{ n: "" }, /column "n".*type int/],
      [{ n: 2 ** 31 }, /value for n/],
      [{ n: 1, N: 2 }, /Two fields/],
      [{ f: 1e300 }, /type float/],
      [{ d: 2n ** 60n + 1n }, /type double/],
    ]
  ) await assert.rejects(writer.write({ id: "a", ...fields }), { kind: "data", message });
  assert.deepEqual(await rows(), []);
});

test("wrong options are refused before anything connects", () => {
  const sink = (options) => () => Cassandra.table({ keyspace: "k", table: "t", key: ["id"], ...options });
  for (const type of ["int, other int", "int PRIMARY KEY", "int); DROP TABLE t", "list<int", "", "'x'"]) {
    assert.throws(sink({ columns: { id: type } }), /is not a CQL type/);
  }
  assert.throws(sink({ key: "id" }), /needs a key/);
  assert.throws(sink({ table: "a;b" }), /cannot name/);
  assert.throws(sink({ concurrency: 0 }), /whole number/);
});
