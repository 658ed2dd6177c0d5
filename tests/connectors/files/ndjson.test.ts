import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import * as Effect from "effect/Effect";
import * as Scope from "effect/Scope";
import { Pipeline } from "../../../mod.ts";
import * as Files from "../../../connectors/files/mod.ts";
import { folderTest } from "../sqlite/fixtures.ts";

const write = (values: unknown[], path: string, overwrite = false) =>
  Pipeline.runPromise(Pipeline.from(values).pipe(Pipeline.to(Files.ndjson(path, { overwrite }))));
const text = (path: string) => readFileSync(path, "utf8");

/** Drives the sink as a runner does, and never closes it, as after a kill. */
function runner(path: string, resumed?: unknown) {
  const opening = Files.ndjson(path).open({ runName: "n", overwrite: false, untouched: false });
  const writer = Effect.runSync(Scope.provide(opening, Scope.makeUnsafe()));
  const commit = (prepared: unknown) => Effect.runSync(Effect.as(writer.commit!(prepared), prepared));
  Effect.runSync(writer.start!(resumed));
  if (resumed) commit(resumed);
  const prepare = (value: number, last = false) =>
    Effect.runSync(Effect.andThen(writer.write([value]), writer.prepare!({ last })));
  return { prepare, commit };
}

folderTest("plain, compressed and empty outputs, with nothing else left in the folder", async (folder) => {
  const many = Array.from({ length: 30_000 }, (_, n) => ({ n, padding: "é".repeat(20) }));
  await write([{ wide: 2n ** 63n }, "a\nb"], join(folder, "a"));
  await write(many, join(folder, "b.gz"));
  await write([], join(folder, "c"));
  await write([], join(folder, "d.gz"));
  assert.equal(text(join(folder, "a")), '{"wide":9223372036854775808}\n"a\\nb"\n');
  assert.equal(
    String(gunzipSync(readFileSync(join(folder, "b.gz")))),
    many.map((v) => JSON.stringify(v) + "\n").join(""),
  );
  assert.equal(text(join(folder, "c")), "");
  assert.equal(gunzipSync(readFileSync(join(folder, "d.gz"))).length, 0);
  assert.deepEqual(readdirSync(folder).sort(), ["a", "b.gz", "c", "d.gz"]);
});

folderTest("an existing file is replaced only with overwrite, and only by a run that succeeds", async (folder) => {
  const path = join(folder, "out");
  writeFileSync(path, "old and long");
  await assert.rejects(write([1], path), /already exists[^]*overwrite/);
  const failing = Pipeline.from(Array.from({ length: 20_000 }, (_, n) => n)).pipe(
    Pipeline.map((n) => n < 19_000 ? "x".repeat(100) : assert.fail("boom")),
    Pipeline.to(Files.ndjson(path, { overwrite: true })),
  );
  await assert.rejects(Pipeline.runPromise(failing), /boom/);
  assert.equal(text(path), "old and long");
  assert.deepEqual(readdirSync(folder), ["out"]);
  await write([1], path, true);
  assert.equal(text(path), "1\n");
  await assert.rejects(write([1], join(folder, "no", "out")), /folder .* does not exist/);
  await assert.rejects(write([1], folder, true), /not a regular file/);
});

folderTest("late commits and writes of an older runner do no harm", (folder) => {
  const path = join(folder, "out");
  const older = runner(path);
  const first = older.commit(older.prepare(1));
  const saved = older.prepare(2);
  const newer = runner(path, saved);
  older.commit(saved);
  older.prepare(99);
  newer.commit(newer.prepare(3, true));
  older.commit(first);
  older.commit(saved);
  assert.equal(text(path), "1\n2\n3\n");
  assert.deepEqual(readdirSync(folder), ["out"]);
});

folderTest("an output that changed behind its checkpoint is refused", (folder) => {
  const path = join(folder, "out");
  const first = runner(path);
  first.commit(first.prepare(1));
  const saved = first.commit(first.prepare(2));
  for (const content of ["7\n2\n", "1\n", "1\n2\n3\n"]) {
    writeFileSync(path, content);
    assert.throws(() => runner(path, saved), /changed or removed/);
    assert.equal(text(path), content);
  }
  rmSync(path);
  assert.throws(() => runner(path, saved), /changed or removed/);
});
