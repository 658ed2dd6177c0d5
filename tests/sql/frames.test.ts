import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { tableFromIPC } from "@uwdata/flechette";
import * as BigDecimal from "effect/BigDecimal";
import * as DateTime from "effect/DateTime";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Schema from "effect/Schema";
import * as Stream from "effect/Stream";
import * as fc from "fast-check";
import { Pipeline } from "../../mod.ts";
import { canonical, toDecimal } from "../../serializers/numbers.ts";
import * as Sql from "../../sql/mod.ts";
import { folderTest } from "../connectors/sqlite/fixtures.ts";
import { runScript } from "../services/child.ts";
import { failureOf, range, withLogs } from "../support/pipelines.ts";

const decimal = BigDecimal.fromStringUnsafe;
const over = (values, text, options) => Sql.query(text, { t: Sql.frame(values) }, options);
const typesOf = async (t) =>
  Object.fromEntries(
    (await Sql.collectPromise(Sql.query("DESCRIBE t", { t }))).map((c) => [c.column_name, c.column_type]),
  );

class Owner extends Schema.Class("Owner")({ name: Schema.String }) {}
const Everything = Schema.Struct({
  text: Schema.String,
  int: Schema.Int,
  float: Schema.Number,
  long: Schema.BigInt,
  money: Schema.BigDecimal,
  bytes: Schema.Uint8Array,
  date: Schema.Date,
  time: Schema.DateTimeUtc,
  list: Schema.Array(Schema.BigInt),
  owner: Owner,
  option: Schema.Option(Schema.Int),
  note: Schema.optionalKey(Schema.String),
  nullable: Schema.NullOr(Schema.Boolean),
});
const everything = {
  text: "\0n1 '\"\\\n😀",
  int: 2 ** 53 - 1,
  float: NaN,
  long: -(2n ** 63n),
  money: decimal("12345678901234567890.123456789"),
  bytes: Uint8Array.of(0, 92, 255),
  date: new Date(-1),
  time: DateTime.makeUnsafe(1_700_000_000_123),
  list: [1n, 2n ** 63n - 1n],
  owner: new Owner({ name: "o" }),
  option: Option.none(),
  nullable: null,
};

test("a Schema gives the columns, even of no rows, and values come back as they went in", async () => {
  const types = await typesOf(Sql.frame([], Everything));
  assert.deepEqual(Object.keys(types), Object.keys(Everything.fields));
  assert.deepEqual(
    [types.int, types.float, types.long, types.money, types.bytes, types.list, types.note],
    ["BIGINT", "DOUBLE", "BIGINT", "DECIMAL(19,0)", "BLOB", "BIGINT[]", "VARCHAR"],
  );
  const values = [everything, { ...everything, float: 0.1, option: Option.some(3), note: "n", nullable: true }];
  const back = await Sql.collectPromise(Sql.frame(values, Everything));
  const same = Schema.toEquivalence(Schema.Array(Everything));
  assert.ok(same(back, values), JSON.stringify(back, (_, value) => typeof value === "bigint" ? `${value}` : value));
  assert.ok(back[0].owner instanceof Owner);
  assert.deepEqual(await Sql.collectPromise(Sql.frame([1n, 2n], Schema.BigInt)), [1n, 2n]);
});

test("no digit is lost, whatever numbers share a column", async () => {
  const number = fc.oneof(
    fc.integer(),
    fc.maxSafeInteger(),
    fc.bigInt(-(2n ** 64n), 2n ** 64n),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer().map((cents) => cents / 100),
    fc.maxSafeInteger().map((n) => n / 1000),
    fc.maxSafeInteger().map((n) => n * 1000),
    fc.tuple(fc.bigInt(-(10n ** 30n), 10n ** 30n), fc.integer({ min: -12, max: 32 })).map((a) => BigDecimal.make(...a)),
  );
  const exact = (value) => canonical(typeof value === "string" ? decimal(value) : toDecimal(value));
  const tables = fc.array(fc.tuple(number, number), { minLength: 1, maxLength: 60, size: "max" });
  await fc.assert(
    fc.asyncProperty(tables, async (columns) => {
      const rows = [0, 1].map((row) => Object.fromEntries(columns.map((cells, index) => [`c${index}`, cells[row]])));
      const { result } = await withLogs(Sql.collect(Sql.frame(rows)));
      const digits = (table) => table.map((row) => Object.values(row).map(exact));
      assert.deepEqual(digits(result), digits(rows));
    }),
    { seed: 10, numRuns: 20 },
  );
  // With no wide number beside them, these go to DuckDB unchanged.
  const plain = range(5000).map((n) => ({ a: (n * 199_999_999_973 % 1e15) / 1e6, b: 2 ** 53 - 1 - n, c: 1 / (n + 1) }));
  assert.deepEqual(await Sql.collectPromise(Sql.frame(plain)), plain);
});

test("a field that comes or changes late is kept", async () => {
  const last = { n: 0.5, mixed: "x", late: { deep: [1] }, ID: 2, shape: "flat", "": 1, ["__proto__"]: 3 };
  const values = [...range(30_000).map(() => ({ n: 1, mixed: 7, id: 1, shape: { a: 1 } })), last];
  const { result, logs } = await withLogs(Sql.collect(over(
    values,
    `SELECT sum(n) AS n, list(DISTINCT mixed ORDER BY mixed) AS mixed, max(late.deep[1]) AS late, sum(id) AS id,
      sum(ID_2) AS other, sum(shape.a) AS a, max(shape."$value") AS flat, max(_) + max(__proto__) AS odd FROM t`,
  )));
  assert.deepEqual(result, [
    { n: 30_000.5, mixed: ["7", "x"], late: 1, id: 30_000, other: 2, a: 30_000, flat: "flat", odd: 4 },
  ]);
  assert.match(logs.join("\n"), /mixed has values of several kinds \(number, text\)/);
});

test("an object whose keys are data becomes JSON text", async () => {
  const values = range(3000).map((n) => ({ byId: { [`k${n}`]: 2n ** 70n } }));
  const { result } = await withLogs(Sql.collect(over(values, "SELECT byId FROM t OFFSET 2999")));
  assert.deepEqual(result, [{ byId: `{"k2999":${2n ** 70n}}` }]);
});

test("decimals of different scales meet without rounding", async () => {
  const text = `SELECT coalesce(none, fine) AS a, greatest(coarse, fine) AS b, if(true, fine, 2::BIGINT) AS c,
    [coarse, fine][2] AS d, if(false, coarse, 1.005) AS e, (SELECT max(n) FROM (SELECT coarse AS n UNION SELECT fine)) AS f
    FROM t LIMIT 1`;
  const values = [{ coarse: 0.5, fine: 1.005, none: null }, { none: 0.5 }];
  assert.deepEqual(Object.values((await Sql.collectPromise(over(values, text)))[0]), Array(6).fill(1.005));
});

test("a Schema gets back objects that the table holds as JSON text", async () => {
  const Prices = Schema.Struct({ id: Schema.Int, event: Schema.Record(Schema.String, Schema.BigInt) });
  const many = Object.fromEntries(range(2001).map((n) => [`k${n}`, 2n ** 70n]));
  for (const event of [{}, many]) {
    const { result } = await withLogs(Sql.collect(Sql.frame([{ id: 1, event }], Prices)));
    assert.deepEqual(result, [{ id: 1, event }]);
  }
});

test("a whole number as a parameter matches itself and no neighbour", async () => {
  const ids = [123456789012345680n, 123456789012345681n];
  const text = "SELECT value = $one AS one, value IN $some AS some, value IN $wide AS wide FROM t";
  const params = { one: 123456789012345680, some: [1, 123456789012345680], wide: [1, ids[1]] };
  assert.deepEqual(await Sql.collectPromise(over(ids, text, { params })), [
    { one: true, some: true, wide: false },
    { one: false, some: false, wide: true },
  ]);
});

folderTest("cache keeps every type, and leaves nothing behind", async (tempDir) => {
  const typed = Sql.query(
    `SELECT '{"a":1}'::JSON AS j, INTERVAL 1 DAY AS i, '2020-01-01'::TIMESTAMP_NS AS n, union_value(a := 1) AS u,
      ${2n ** 127n - 1n}::HUGEINT AS h`,
    {},
  );
  const shown = (t) => Sql.collect(Sql.query("SELECT *, typeof(COLUMNS(*)) FROM t", { t }));
  const kept = Effect.flatMap(
    Sql.cache(typed, { tempDir }),
    (t) => Effect.all([shown(t), shown(t)], { concurrency: 2 }),
  );
  const expected = await Effect.runPromise(shown(typed));
  assert.deepEqual([await Effect.runPromise(Effect.scoped(kept)), readdirSync(tempDir)], [[expected, expected], []]);
});

folderTest("a script that exits in mid-query leaves no rows on disk", async (folder) => {
  const { code, stderr } = await runScript(new URL("exiting.ts", import.meta.url), [folder]);
  assert.deepEqual([code, readdirSync(folder)], [7, []], stderr);
});

test("parameters stay values", async () => {
  const params = { text: "'; DROP TABLE t; --", ids: ["a", "b"], long: 2n ** 62n, at: new Date(5), d: decimal("0.5") };
  const text = "SELECT $text AS text, $long AS long, $at AS at, $d AS d FROM t WHERE value IN $ids;";
  assert.deepEqual(await Sql.collectPromise(over(["a", "c"], text, { params })), [
    { text: params.text, long: params.long, at: params.at, d: 0.5 },
  ]);
});

test("a frame is read once for a query, and once for all queries after cache", async () => {
  let reads = 0;
  const t = Sql.frame(Pipeline.from([1, 2]).pipe(Pipeline.tap(() => void reads++)));
  const sum = (t) => Sql.query("SELECT sum(value) AS value FROM t", { t });
  const joined = Sql.query("SELECT a.value + b.value AS n FROM a, b ORDER BY n", { a: t, b: sum(t) });
  assert.deepEqual([await Sql.collectPromise(joined), reads], [[{ n: 4 }, { n: 5 }], 2]);
  const twice = Effect.flatMap(Sql.cache(t), (kept) => Effect.all([Sql.collect(sum(kept)), Sql.collect(sum(kept))]));
  assert.deepEqual([await Effect.runPromise(Effect.scoped(twice)), reads], [[[{ value: 3 }], [{ value: 3 }]], 4]);
});

test("a PIVOT may hold a semicolon in its text", async () => {
  const pivot = over([{ k: "a;", n: 1 }], "PIVOT (FROM t WHERE k <> ';') ON k USING sum(n);");
  assert.deepEqual(await Sql.collectPromise(pivot), [{ "a;": 1 }]);
});

test("Arrow keeps wide integers, decimals and nesting", async () => {
  const t = Sql.frame([everything], Everything);
  const frame = Sql.query("SELECT long, money, list, owner, bytes, date, nullable, -sum(int) OVER () AS sum FROM t", {
    t,
  });
  const table = tableFromIPC(await Effect.runPromise(Sql.toArrow(frame)), { useBigInt: true, useDecimalInt: true });
  const row = table.toArray()[0];
  assert.deepEqual(
    [row.long, row.money, [...row.list], row.owner, [...row.bytes], row.date, row.nullable, row.sum],
    [everything.long, everything.money.value, everything.list, { name: "o" }, [0, 92, 255], -1, null, 1n - 2n ** 53n],
  );
  const empty = tableFromIPC(await Effect.runPromise(Sql.toArrow(Sql.frame([], Everything))));
  assert.deepEqual([empty.numRows, empty.names], [0, Object.keys(Everything.fields)]);
});

test("bad input names the cause", async () => {
  const rows = [{ event: { amount: 1 } }];
  const endless = { name: "endless", endless: true, open: Effect.die("opened") };
  const cases = [
    [
      over(rows, "SELECT 1,\n  event.amont FROM t"),
      /LINE 2: {3}event.amont FROM t\n {16}\^[^]*mean amount[^]*event.amount/,
    ],
    [over(rows, "SELECT evnt FROM t"), /LINE 1: SELECT evnt FROM t\n {15}\^[^]*has: event, event.amount/],
    [over(rows, "SELECT FROM WHERE"), /syntax error[^]*\n {20}\^/],
    [over(rows, "SELECT 1; SELECT 2"), /exactly one query/],
    [over(rows, "CREATE TABLE u (a INT)"), /exactly one query/],
    [over(rows, "SELECT $a"), /no value for \$a/],
    [over(rows, "SELECT NULL AS a", { schema: Schema.Struct({ a: Schema.Int }) }), /does not fit its Schema at a/],
    [over(rows, "SELECT 9007199254740993", { schema: Schema.Number }), /Schema.BigInt/],
    [over(rows, "SELECT if(range < 300000, 1, error('late')) FROM range(300001)"), /late/],
    [Sql.frame(rows, Schema.Struct({ event: Schema.String })), /does not fit its Schema at event/],
    [Sql.frame([], Schema.Struct({ id: Schema.Int, ID: Schema.optional(Schema.Int) })), /"id" and "ID"/],
    [over(rows, "SELECT $a", { params: { a: new Date(NaN) } }), /parameter \$a/],
    [over(rows, "SELECT st_point(1, 2)"), /spatial extension.\n {2}Tailrace downloads no extension/],
    [over(rows, "FROM 'http://127.0.0.1:1/a.csv'"), /downloads no extension/],
    [over(rows, "PIVOT t ON event; SELECT ';'"), /exactly one query/],
    [Sql.frame(endless), /never ends/],
  ];
  for (const [frame, message] of cases) assert.match((await failureOf(Sql.collect(frame))).message, message);
  assert.match((await failureOf(Sql.collect(Sql.frame([]), { tmpDir: "" }))).message, /Did you mean tempDir/);
  assert.throws(() => Sql.query("SELECT 1", {}, { param: {} }), /Did you mean params/);
  const settings =
    "SELECT current_setting('autoinstall_known_extensions') OR current_setting('autoload_known_extensions')";
  assert.deepEqual(await Sql.collectPromise(Sql.query(settings, {}, { schema: Schema.Boolean })), [false]);
});

folderTest("Parquet appears whole or not at all, and replaces nothing unasked", async (folder) => {
  const path = `${folder}/o'[1].parquet`;
  assert.equal(await Effect.runPromise(Sql.writeParquet(Sql.frame([1, 2]), path)), 2);
  const before = readFileSync(path);
  assert.match((await failureOf(Sql.writeParquet(Sql.frame([3]), path))).message, /already exists/);
  const tooWide = Sql.query(`SELECT ${2n ** 127n - 1n}::HUGEINT AS n`, {});
  assert.match((await failureOf(Sql.writeParquet(tooWide, path, { overwrite: true }))).message, /DECIMAL/);
  assert.deepEqual([readFileSync(path), readdirSync(folder).length], [before, 1]);
  assert.equal(await Effect.runPromise(Sql.writeParquet(Sql.frame([3]), path, { overwrite: true })), 1);
});

folderTest("data larger than the memory limit spills, and leaves nothing behind", async (folder) => {
  const tempDir = `${folder}/a'[b]`;
  mkdirSync(tempDir);
  const count = 900_000;
  const values = range(count).map((n) => ({ n: n * 7919 % count, none: { at: null } }));
  // 180 MB.
  const sorted = over(
    values,
    "SELECT n, repeat(md5(n::VARCHAR), 6) AS filler, upper(none.at) AS none FROM t ORDER BY n",
  );
  let next = 0;
  await Effect.runPromise(
    Stream.runForEachArray(Sql.toStream(sorted, { memoryLimit: "128MB", tempDir }), (rows) =>
      Effect.sync(() => {
        if (next === 0) assert.ok(readdirSync(`${tempDir}/${readdirSync(tempDir)[0]}/spill`).length > 0);
        for (const { n } of rows) assert.equal(n, next++);
      })),
  );
  assert.deepEqual([next, readdirSync(tempDir)], [count, []]);
});

test("the example runs", async () => {
  const { code, stdout, stderr } = await runScript(new URL("../../examples/sql.ts", import.meta.url));
  assert.deepEqual([code, stdout], [0, "O'Hara 0.3\n"], stderr);
});
