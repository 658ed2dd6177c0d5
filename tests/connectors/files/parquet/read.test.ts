import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import * as BigDecimal from "effect/BigDecimal";
import * as fc from "fast-check";
import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { decodeRuns } from "../../../../connectors/files/parquet/reading/encodings.ts";
import { converterFor } from "../../../../connectors/files/parquet/reading/values.ts";
import { range } from "../../../support/pipelines.ts";
import { folderTest } from "../../sqlite/fixtures.ts";
import { batchesOf, rowsOf } from "./support.ts";

const optional = (name, more) => ({ name, repetition_type: "OPTIONAL", ...more });
const text = { type: "BYTE_ARRAY", converted_type: "UTF8" };
const list = (name) => [
  optional(name, { converted_type: "LIST", num_children: 1 }),
  { name: "list", repetition_type: "REPEATED", num_children: 1 },
];
const numbers = [optional("n", { type: "INT32" })];

/** Writes columns with the library alone. `tamper` may falsify the footer. */
function save(path, schema, columns, { tamper = (_writer) => {}, ...sizes } = {}) {
  const bytes = new ByteWriter();
  const columnData = Object.entries(columns).map(([name, data]) => ({ name, data }));
  const root = { name: "root", num_children: columnData.length };
  const writer = new ParquetWriter({ writer: bytes, schema: [root, ...schema], codec: "UNCOMPRESSED" });
  writer.write({ columnData, ...sizes });
  tamper(writer);
  writer.finish();
  writeFileSync(path, bytes.getBytes());
}

test("stored values keep every digit", () => {
  const time = (type, unit, isAdjustedToUTC) => ({ type: "INT64", logical_type: { type, unit, isAdjustedToUTC } });
  const cases = [
    [{ type: "INT32", converted_type: "DECIMAL", scale: 2 }, -30, -0.3],
    [{ type: "INT64", converted_type: "DECIMAL", scale: 2 }, 2n ** 60n + 1n, BigDecimal.make(2n ** 60n + 1n, 2)],
    [{ type: "BYTE_ARRAY", converted_type: "DECIMAL", scale: 1 }, new Uint8Array([0xff, 0x01]), -25.5],
    [{ type: "INT64", converted_type: "UINT_64" }, -1n, 2n ** 64n - 1n],
    [{ type: "INT32", converted_type: "UINT_32" }, -1, 2 ** 32 - 1],
    [{ type: "INT96" }, 2_440_589n << 64n | 1n, "1970-01-02T00:00:00.000000001Z"],
    [{ type: "INT64", converted_type: "TIMESTAMP_MICROS" }, -1n, "1969-12-31T23:59:59.999999Z"],
    [time("TIMESTAMP", "MILLIS", false), 1n, "1970-01-01T00:00:00.001"],
    [time("TIME", "MICROS", true), 61_000_001n, "00:01:01.000001"],
    [{ type: "INT32", converted_type: "DATE" }, -1, "1969-12-31"],
    [{ type: "BYTE_ARRAY" }, new Uint8Array([65]), new Uint8Array([65])],
  ];
  for (const [element, stored, value] of cases) assert.deepEqual(converterFor(element)(stored), value);
});

test("a run of absurd length fills only the page", () => {
  assert.deepEqual([...decodeRuns(new Uint8Array([254, 255, 255, 255, 15, 1]), 1, new Uint8Array(2))], [1, 1]);
});

folderTest("lists, structs and maps come back across small pages", async (folder) => {
  const schema = [
    ...list("items"),
    optional("element", { num_children: 2 }),
    optional("a.b", text),
    ...list("inner"),
    optional("element", { type: "INT32" }),
    optional("map", { converted_type: "MAP", num_children: 1 }),
    { name: "key_value", repetition_type: "REPEATED", num_children: 2 },
    { name: "key", repetition_type: "REQUIRED", ...text },
    optional("value", { type: "BOOLEAN" }),
  ];
  const item = fc.record({ "a.b": fc.option(fc.string()), inner: fc.option(fc.array(fc.option(fc.integer()))) });
  const map = fc.dictionary(fc.constantFrom("a", "b", "__proto__"), fc.option(fc.boolean()));
  const rows = structuredClone(
    await fc.sample(fc.record({ items: fc.option(fc.array(fc.option(item))), map: fc.option(map) }), {
      seed: 5,
      numRuns: 300,
    }),
  );
  const columns = { items: rows.map((row) => row.items), map: rows.map((row) => row.map) };
  save(join(folder, "in"), schema, columns, { rowGroupSize: 100, pageSize: 64 });
  assert.deepEqual(await rowsOf(join(folder, "in")), rows);
});

folderTest("it resumes after any batch, unless the file has changed", async (folder) => {
  const path = join(folder, "in");
  const n = range(5000);
  save(path, numbers, { n }, { rowGroupSize: 2000 });
  const batches = await batchesOf(path);
  assert.ok(batches.length > 3);
  let seen = 0;
  for (const { values, position } of batches) {
    assert.deepEqual((await rowsOf(path, position)).map((row) => row.n), n.slice(seen += values.length));
  }
  // Swapped rows leave the size and the footer as they were.
  for (const changed of [[1, 0, ...n.slice(2)], [...n, 1]]) {
    save(path, numbers, { n: changed }, { rowGroupSize: 2000 });
    await assert.rejects(rowsOf(path, batches[2].position), /has changed since the checkpoint/);
  }
});

folderTest("damaged files get an error that names the file and the cause", async (folder) => {
  const path = join(folder, "in");
  const column = (writer) => writer.row_groups[0].columns[0].meta_data;
  const lies = [
    [(writer) => writer.num_rows = 10n ** 15n, /do not add up/],
    [(writer) => writer.num_rows = writer.row_groups[0].num_rows = 10n ** 15n, /claims rows/],
    [(writer) => writer.num_rows = writer.row_groups[0].num_rows = 1n, /more values than rows/],
    [(writer) => column(writer).total_compressed_size = 10n ** 15n, /outside the file/],
    [(writer) => column(writer).codec = "LZO", /LZO, is not supported/],
  ];
  for (const [tamper, cause] of lies) {
    save(path, numbers, { n: range(20) }, { tamper });
    await assert.rejects(rowsOf(path), cause);
  }
  save(path, numbers, { n: range(20) });
  const good = readFileSync(path);
  const hugeFooter = new Uint8Array(good).fill(0xff, good.length - 8, good.length - 4);
  const contents = [["", /empty/], ["a,b\n", /does not start/], [good.subarray(0, -1), /cut short/], [
    hugeFooter,
    /footer claims/,
  ]];
  for (const [content, cause] of contents) {
    writeFileSync(path, content);
    await assert.rejects(rowsOf(path), cause);
  }
  for (const at of range(good.length - 4)) {
    const bytes = new Uint8Array(good);
    bytes.set([254, 255, 255, 255, 7], at);
    writeFileSync(path, bytes);
    await rowsOf(path).then(
      (rows) => assert.equal(rows.length, 20),
      (error) => assert.ok(error.kind === "data" && error.message.includes(path), error.message),
    );
  }
});
