import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import * as Scope from "effect/Scope";
import * as fc from "fast-check";
import * as Files from "../../../connectors/files/mod.ts";
import { Pipeline } from "../../../mod.ts";
import { folderTest } from "../sqlite/fixtures.ts";

async function written(folder: string, values: unknown[], options: Files.CsvOptions = {}, name = "out.csv") {
  const path = join(folder, name);
  await Pipeline.runPromise(Pipeline.from(values).pipe(Pipeline.to(Files.csv(path, { overwrite: true, ...options }))));
  return readFileSync(path, "utf8");
}

/** Drives the sink as a runner does, and never closes it, as after a kill. */
function runner(path: string, resumed?: unknown) {
  const opening = Files.csv(path).open({ runName: "n", checkpoints: undefined, overwrite: false, untouched: false });
  const writer = Effect.runSync(Scope.provide(opening, Scope.makeUnsafe()));
  Effect.runSync(writer.start!(resumed));
  if (resumed) Effect.runSync(writer.commit!(resumed));
  return (rows: object[], last = false) => {
    if (rows.length > 0) Effect.runSync(writer.write(rows));
    return JSON.parse(JSON.stringify(Effect.runSync(writer.prepare!({ last }))));
  };
}

folderTest("each kind of value becomes a cell, with all its digits", async (folder) => {
  const values = [-(2n ** 70n), BigDecimal.make(-150n, 2), 0.1, true, null, Uint8Array.of(0, 255), new Date(0), [2n]];
  assert.equal(
    await written(folder, [{ ...values }]),
    "0,1,2,3,4,5,6,7\n-1180591620717411303424,-1.50,0.1,true,,AP8=,1970-01-01T00:00:00.000Z,[2]\n",
  );
  assert.equal(await written(folder, [1, null]), 'value\n1\n""\n');
  assert.equal(await written(folder, [{ a: 1 }, { b: 2 }], {}, "out.tsv"), "a\tb\n1\t\n\t2\n");
  assert.equal(await written(folder, []), "");
  assert.equal(await written(folder, [], { columns: ["a", "b"] }), "a,b\n");
  await assert.rejects(written(folder, ["\ud800"]), /surrogate/);
});

folderTest("formulas stay text, and negative numbers stay numbers", async (folder) => {
  const rows = ["=1+1", "+A1", "-1+A1", "@SUM(A1)", " =1", "\t=1", "x;=1", -5, "-1.5e-7"].map((cell) => ({
    "=h": cell,
  }));
  const lines = ["'=h", "'=1+1", "'+A1", "'-1+A1", "'@SUM(A1)", "' =1", `"'\t=1"`, '"x;=1"', "-5", "-1.5e-7", ""];
  assert.deepEqual((await written(folder, rows)).split("\n"), lines);
  assert.equal(await written(folder, rows.slice(0, 1), { formulaGuard: false }), "=h\n=1+1\n");
});

folderTest("a field with no column is an error, but an event's optional fields have one", async (folder) => {
  const many = (row: object) => Array.from({ length: 1500 }, () => row);
  await assert.rejects(written(folder, [...many({ a: 1 }), { b: 2 }]), /"b" is not among[^]*--columns/);
  await assert.rejects(written(folder, [{ a: 1, b: 2 }], { columns: ["a"] }), /"b" is not among/);
  assert.deepEqual(readdirSync(folder), []);
  const event = { persistenceId: "p", sequenceNr: 1, event: "e", serializerId: 20, raw: Uint8Array.of(1) };
  const text = await written(folder, [...many(event), { ...event, timestamp: 5, metadata: "m" }]);
  assert.ok(text.endsWith("\np,1,e,,,20,,,5,,,,m\n"));
});

folderTest("the columns and the one header survive kills", (folder) => {
  const path = join(folder, "out.csv.gz");
  runner(path)([{ lost: "before any checkpoint" }]);
  const empty = runner(path)([]);
  const first = runner(path, empty)([{ a: 1, b: 2 }]);
  runner(path, first)([{ a: "not saved" }]);
  assert.throws(() => runner(path, first)([{ c: 1 }]), /"c" is not among/);
  runner(path, runner(path, first)([{ b: 4, a: 3 }, { b: 5 }], true));
  assert.equal(String(gunzipSync(readFileSync(path))), "a,b\n1,2\n3,4\n,5\n");
});

folderTest("any table of text reads back as it was written", async (folder) => {
  const cell = fc.string({ unit: fc.constantFrom(...'a1é😀,;|\t" \r\n=\ufeff'), maxLength: 4 });
  const table = fc.integer({ min: 1, max: 3 }).chain((width) =>
    fc.array(fc.array(cell, { minLength: width, maxLength: width }), { maxLength: 5 })
  );
  await fc.assert(
    fc.asyncProperty(table, fc.constantFrom(",", ";", "\t"), async (cells, delimiter) => {
      const rows = cells.map((row) => Object.fromEntries(row.map((text, index) => [`c${index}`, text])));
      await written(folder, rows, { delimiter, formulaGuard: false });
      assert.deepEqual(await Pipeline.collectPromise(Files.read(join(folder, "out.csv"))), rows);
    }),
    { seed: 5, numRuns: 150 },
  );
});
