import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import * as Scope from "effect/Scope";
import * as fc from "fast-check";
import { parquetMetadata } from "hyparquet";
import { parquet } from "../../../../connectors/files/parquet/sink.ts";
import { sameValue } from "../../../../serializers/values.ts";
import { runScript, spawnScript } from "../../../services/child.ts";
import { range, sleep } from "../../../support/pipelines.ts";
import { folderTest } from "../../sqlite/fixtures.ts";
import { rowsOf, write } from "./support.ts";

const JOB = fileURLToPath(new URL("export_job.ts", import.meta.url));
const decimal = BigDecimal.fromStringUnsafe;
const metadataOf = (path) => parquetMetadata(new Uint8Array(readFileSync(path)).buffer);
const typesOf = (path) =>
  Object.fromEntries(
    metadataOf(path).schema.slice(1).map((column) => [column.name, column.logical_type?.type ?? column.type]),
  );

/** Drives the sink as a runner does, and never closes it, as after a kill. */
async function runner(path, resumed?, context = {}) {
  const opening = parquet(path).open({ runName: "n", overwrite: false, ...context });
  const writer = await Effect.runPromise(Scope.provide(opening, Scope.makeUnsafe()));
  const commit = (prepared) => Effect.runPromise(Effect.as(writer.commit(prepared), prepared));
  await Effect.runPromise(writer.start(resumed));
  if (resumed) await commit(resumed);
  const prepare = async (values, last = false) =>
    JSON.parse(JSON.stringify(await Effect.runPromise(Effect.andThen(writer.write(values), writer.prepare({ last })))));
  return { prepare, commit };
}

folderTest("each column gets the type that holds all its values", async (folder) => {
  const path = join(folder, "out");
  const columns = {
    flag: ["BOOLEAN", true, false],
    long: ["INT64", 1e18, -(2n ** 63n)],
    float: ["DOUBLE", 1, 0.1],
    odd: ["DOUBLE", NaN, -0],
    money: ["DECIMAL", 0.5, decimal("-12345678901234567890.123")],
    longAndFloat: ["DECIMAL", 2n ** 60n + 1n, 0.25],
    tooWide: ["JSON", 10n ** 40n + 1n, 1],
    text: ["STRING", "\ufeffé😀", ""],
    bytes: ["BYTE_ARRAY", new Uint8Array([0, 255]), new Uint8Array()],
    time: ["TIMESTAMP", new Date(-1), new Date(1e12)],
    nested: ["JSON", { a: [2n ** 70n] }, []],
    mixed: ["JSON", "1", 1],
    ["__proto__"]: ["STRING", null, null],
  };
  const column = (index) => Object.fromEntries(Object.entries(columns).map(([name, items]) => [name, items[index]]));
  for (const compression of ["snappy", "zstd", "gzip", "none"]) {
    await write([column(1), column(2)], path, { compression });
    assert.deepEqual(typesOf(path), column(0));
    const rows = await rowsOf(path);
    assert.ok(sameValue([column(1), column(2)], rows));
    assert.equal(rows[1].long, -(2n ** 63n));
  }
  assert.deepEqual(readdirSync(folder), ["out"]);
});

folderTest("no mix of numbers loses a digit", async (folder) => {
  const number = fc.oneof(
    fc.integer(),
    fc.integer().map((n) => n / 100),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((n) => n + 0),
    fc.bigInt(-(2n ** 63n) - 2n, 2n ** 63n + 2n),
    fc.tuple(fc.bigInt(-(10n ** 38n), 10n ** 38n), fc.integer({ min: -3, max: 40 })).map(([n, s]) =>
      BigDecimal.make(n, s)
    ),
    fc.constant(null),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(fc.record({ a: number, b: number, c: number }), { maxLength: 3 }), async (rows) => {
      await write(rows, join(folder, "out"));
      assert.ok(sameValue(rows, await rowsOf(join(folder, "out"))));
    }),
    { seed: 5, numRuns: 60 },
  );
});

folderTest("a declared column takes only what it holds exactly", async (folder) => {
  const path = join(folder, "out");
  const columns = { at: "timestamp", fine: "timestamp(9)", price: "decimal(5,2)" };
  await write([{ more: 1, at: 5, fine: "1970-01-01T00:59:59.999999999+01:00", price: decimal("-999.990") }], path, {
    columns,
  });
  assert.deepEqual(await rowsOf(path), [{
    at: new Date(5),
    fine: "1969-12-31T23:59:59.999999999Z",
    price: -999.99,
    more: 1,
  }]);
  const misfits = [
    ["decimal(5,2)", 0.001],
    ["decimal(5,2)", 1000],
    ["decimal(5,2)", BigDecimal.make(1n, -2_000_000_000)],
    ["integer", 2n ** 63n],
    ["integer", 1.5],
    ["float", 2n ** 60n + 1n],
    ["text", 1],
    ["timestamp", "2024-01-01T00:00:00.0001Z"],
    ["timestamp", "2024-02-30T00:00:00Z"],
    ["timestamp(9)", new Date("2300-01-01")],
  ];
  for (const [a, value] of misfits) {
    await assert.rejects(write([{ a: value }], path, { columns: { a } }), /"a" is declared/);
  }
  await assert.rejects(write(["\ud800"], path), /surrogate/);
  await assert.rejects(write(range(2001).map((n) => ({ [n]: n })), path), /more than 2000 different fields/);
  assert.throws(() => parquet(path, { columns: { a: "decimal(39,0)" } }), /cannot have the type/);
  assert.equal((await rowsOf(path))[0].more, 1);
  assert.deepEqual(readdirSync(folder), ["out"]);
});

folderTest("an empty result is a file, and a file is replaced only with overwrite", async (folder) => {
  const path = join(folder, "out");
  await write([], path, { columns: { id: "integer" } });
  assert.deepEqual([typesOf(path), await rowsOf(path)], [{ id: "INT64" }, []]);
  await assert.rejects(write([1], path, { overwrite: false }), /already exists[^]*overwrite/);
  await assert.rejects(write([1], join(folder, "no", "out")), /folder .* does not exist/);
  await assert.rejects(runner(path, undefined, { endless: true, checkpoints: {} }), /never ends/);

  const claim = await (await runner(path, undefined, { overwrite: true })).prepare([]);
  const restarted = await runner(path, claim);
  const last = await restarted.prepare([1], true);
  assert.deepEqual(await rowsOf(path), []);
  await restarted.commit(last);
  assert.deepEqual(await rowsOf(path), [{ value: 1 }]);
});

folderTest("small checkpoints, repeated commits and an older runner give the same file", async (folder) => {
  const path = join(folder, "out");
  const older = await runner(path);
  let saved;
  for (const n of range(50)) saved = await older.commit(await older.prepare([n]));
  assert.ok(JSON.stringify(saved).length < 300);
  const newer = await runner(path, saved);
  await older.prepare(["lost"]);
  await older.prepare(["lost"], true);
  const last = await newer.prepare([0.5], true);
  assert.ok(!existsSync(path));
  await runner(path, last);
  for (const [who, prepared] of [[newer, last], [older, saved], [newer, last]]) await who.commit(prepared);
  assert.deepEqual(readdirSync(folder), ["out"]);
  await write([...range(50), 0.5], join(folder, "calm"));
  assert.deepEqual(readFileSync(path), readFileSync(join(folder, "calm")));
  assert.equal(metadataOf(path).row_groups.length, 1);
});

folderTest("staged rows that changed behind their checkpoint are refused", async (folder) => {
  const path = join(folder, "out");
  const saved = await (await runner(path)).prepare([123456]);
  const staged = join(folder, readdirSync(folder)[0]);
  const content = readFileSync(staged, "latin1");
  for (const damaged of [content.replace("[123456]", "[123457]"), content.slice(0, -1)]) {
    writeFileSync(staged, damaged, "latin1");
    await assert.rejects(runner(path, saved), /changed or removed/);
  }
  rmSync(staged);
  await assert.rejects(runner(path, saved), /changed or removed/);
});

folderTest("a lack of room and kills leave the same file as a calm run", async (folder) => {
  const [calm, path] = [join(folder, "calm"), join(folder, "out")];
  const job = [path, `${path}.json`, "120000"];
  assert.equal((await runScript(JOB, [calm, `${calm}.json`, "120000"])).code, 0);

  const runtime = [process.execPath, ...process.versions.deno ? ["run", "-A", "--no-check"] : []];
  const cramped = spawnSync("sh", ["-c", 'ulimit -f 1000; exec "$@"', "sh", ...runtime, JOB, ...job]);
  assert.match(String(cramped.stderr), /disk is full[^]*Free some space/);
  for (const delay of [0, 30, 100, 300]) {
    const { child, waitFor, outcome } = spawnScript(JOB, job);
    await waitFor(/started/);
    await sleep(delay);
    child.kill("SIGKILL");
    await outcome;
    if (existsSync(path)) assert.ok(readFileSync(path).equals(readFileSync(calm)));
  }
  assert.equal((await runScript(JOB, job)).code, 0);
  assert.ok(readFileSync(path).equals(readFileSync(calm)));
  assert.deepEqual(metadataOf(path).row_groups.map((group) => group.num_rows), [100_000n, 20_000n]);
  assert.deepEqual(readdirSync(folder).sort(), ["calm", "calm.json", "out", "out.json"]);
});
