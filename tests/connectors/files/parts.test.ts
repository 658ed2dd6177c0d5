import assert from "node:assert/strict";
import * as fs from "node:fs";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Scope from "effect/Scope";
import { refuseSameFile } from "../../../cli/same_file.ts";
import * as Files from "../../../connectors/files/mod.ts";
import type { PartsCommit } from "../../../connectors/files/parts/commit.ts";
import { sourcePath } from "../../../connectors/files/url.ts";
import type { Json } from "../../../core/json.ts";
import type { Sink, SinkContext } from "../../../core/sink.ts";
import { Pipeline } from "../../../mod.ts";
import { folderTest } from "../sqlite/fixtures.ts";

const run = Effect.runPromise;
const rows = (words: string) => [...words].map((word) => ({ word }));
const names = (folder: string) => fs.readdirSync(folder).sort();
const sinkAt = (path: string) =>
  (/parquet/.test(path) ? Files.parquet : /\.[ct]sv/.test(path) ? Files.csv : Files.ndjson)(path);

async function read(path: string) {
  const found = await Pipeline.collectPromise(Pipeline.from(Files.read<{ word: string }>(path)));
  return found.map(({ word }) => word).join("");
}

/** Drives a sink as a coordinator does. Unless `close` is called, it ends as after a kill. */
async function runner(sink: Sink<unknown>, settings: Partial<SinkContext> = {}, resumed?: unknown) {
  const scope = Scope.makeUnsafe();
  const usual = { runName: "n", checkpoints: {} as never, overwrite: false, endless: false, untouched: false };
  const writer = await run(Scope.provide(sink.open({ ...usual, cluster: true, ...settings }), scope));
  await run(writer.start!(resumed));
  if (resumed) await run(writer.commit!(resumed));
  const attempt = async (handout?: Json) => {
    const context = { handout: handout ?? await run(writer.handout!), untouched: false, endless: false };
    return await run(Scope.provide(sink.inTasks!.open(context), Scope.makeUnsafe()));
  };
  const task = async (words: string) => {
    const writing = await attempt();
    if (words) await run(writing.write(rows(words)));
    return await run(writing.finish);
  };
  const prepare = async (last = false) =>
    JSON.parse(JSON.stringify(await run(writer.prepare!({ last })))) as PartsCommit;
  const commit = (prepared: unknown) => run(Effect.as(writer.commit!(prepared), prepared));
  return {
    writer,
    attempt,
    task,
    prepare,
    commit,
    write: (words: string) => run(writer.write(rows(words))),
    job: async (...tasks: string[]) => await run(writer.gather!(await Promise.all(tasks.map(task)))),
    checkpoint: async (last = false) => await commit(await prepare(last)),
    close: () => run(Scope.close(scope, Exit.void)),
  };
}

async function writeParts(path: string, tasks: string[], overwrite = false) {
  const writer = await runner(sinkAt(path), { overwrite });
  await writer.job(...tasks);
  return await writer.checkpoint(true);
}

folderTest("each format gives the winners' parts in order, and nothing before the commit", async (folder) => {
  for (const extension of ["ndjson", "jsonl.gz", "csv", "tsv.gz", "parquet"]) {
    const path = join(folder, `out.${extension}`);
    const writer = await runner(sinkAt(path), { endless: true });
    await writer.checkpoint();
    await writer.write("a");
    await writer.task("X");
    const loser = await writer.attempt();
    await run(loser.write(rows("Y")));
    await writer.job("bc", "", "d");
    await writer.write("e");
    await writer.job("f");
    const prepared = await writer.prepare();
    assert.equal(fs.existsSync(path), false);
    await writer.commit(prepared);
    await assert.rejects(run(Effect.andThen(loser.write(rows("Z")), loser.finish)), /Cannot write/);
    await writer.job("g");
    await writer.checkpoint(true);
    assert.equal(await read(path), "abcdefg");
    assert.deepEqual(names(path), [1, 2, 3, 4, 5, 6].map((n) => `part-0000000${n}.${extension}`));
    assert.deepEqual(names(folder), [`out.${extension}`]);

    await writeParts(path, ["", ""], true);
    assert.equal(await read(path), "");
    assert.deepEqual(names(path), [`part-00000001.${extension}`]);
    fs.rmSync(path, { recursive: true });
  }
});

folderTest("a commit is completed after a crash at any of its renames", async (folder) => {
  const path = join(folder, "out.ndjson");
  const part = (n: number) => `part-0000000${n}.ndjson`;
  for (const kind of ["replace", "adopt", "add"]) {
    for (let done = 0; done <= 2; done++) {
      const local = await runner(sinkAt(path), { cluster: false });
      if (kind === "adopt") await local.write("a");
      const begun = await local.checkpoint();
      if (kind === "replace") await writeParts(path, ["W", "X", "Y", "Z"]);
      const crashed = await runner(sinkAt(path), { overwrite: kind === "replace" }, begun);
      if (kind !== "adopt") await crashed.job("a");
      if (kind === "add") await crashed.checkpoint();
      await crashed.job("b", "c");
      const saved = await crashed.prepare();
      const ready = join(folder, saved.stage, "ready");
      const renames = kind === "add"
        ? [2, 3].map((n) => [join(ready, part(n)), join(path, part(n))])
        : [[path, join(ready, kind === "adopt" ? part(1) : ".tailrace-replaced")], [ready, path]];
      for (const [from, to] of renames.slice(0, done)) fs.renameSync(from, to);

      const resumed = await runner(sinkAt(path), { cluster: done === 0 }, saved);
      await resumed.write("d");
      await resumed.checkpoint(true);
      await crashed.commit(saved);
      assert.equal(await read(path), "abcd", `${kind} ${done}`);
      assert.deepEqual([names(folder), names(path)], [["out.ndjson"], [1, 2, 3, 4].map(part)]);
      fs.rmSync(path, { recursive: true });
    }
  }
});

folderTest("an older runner harms no newer one, and its leftovers are swept", async (folder) => {
  const path = join(folder, "out.csv");
  const older = await runner(sinkAt(path), { overwrite: true });
  await older.job("a");
  const first = await older.checkpoint();
  await older.job("b");
  const saved = await older.prepare();
  await older.job("X");
  await (await runner(sinkAt(path), {}, saved)).job("Y");
  const newer = await runner(sinkAt(path), {}, saved);
  await newer.job("c");
  const prepared = await newer.prepare();
  await older.commit(saved);
  await older.commit(first);
  await older.close();
  await newer.commit(prepared);
  for (let epoch = 0; epoch < 5; epoch++) await newer.job("d").then(() => newer.checkpoint());
  const last = await newer.checkpoint(true);
  assert.equal(await read(path), "abcddddd");
  assert.deepEqual(names(folder), ["out.csv"]);
  assert.equal(JSON.stringify(last).length, JSON.stringify(saved).length);
});

folderTest("a checkpoint moves between one machine and a cluster", async (folder) => {
  for (const name of ["out.csv.gz", "out.parquet"]) {
    const path = join(folder, name);
    const local = await runner(sinkAt(path), { cluster: false });
    let saved = await local.checkpoint();
    await local.write("a");
    const withRows = await local.prepare();
    if (name === "out.parquet") {
      await assert.rejects(runner(sinkAt(path), {}, withRows), /begun on one machine[^]*without --master/);
    } else saved = withRows;
    const cluster = await runner(sinkAt(path), { endless: true }, saved);
    await cluster.job("b");
    const back = await runner(sinkAt(path), { cluster: false, endless: true }, await cluster.prepare());
    await back.write("c");
    await back.checkpoint();
    assert.equal(await read(path), name === "out.parquet" ? "bc" : "abc");
  }
});

folderTest("storage that is not shared, and a folder that has changed, are refused", async (folder) => {
  const path = join(folder, "out.ndjson");
  const writer = await runner(sinkAt(path), { runName: undefined });
  const { stage } = await run(writer.writer.handout!) as { stage: string };
  const receipt = await writer.task("a") as { name: string };
  fs.truncateSync(join(stage, receipt.name), 3);
  await assert.rejects(run(writer.writer.gather!([receipt])), /its part has 3[^]*same path/);
  fs.rmSync(join(stage, receipt.name));
  await assert.rejects(run(writer.writer.gather!([receipt])), /is not there/);
  await writer.close();
  assert.deepEqual(names(folder), []);
  await assert.rejects(writer.attempt({ stage }), /executor cannot see[^]*same path/);

  const saved = await writeParts(path, ["a", "b"]) as PartsCommit;
  await assert.rejects(runner(sinkAt(path), {}, { ...saved, parts: 2 }), /version 2/);
  fs.appendFileSync(join(path, "part-00000001.ndjson"), "1\n");
  await assert.rejects(runner(sinkAt(path), {}, saved), /changed or removed/);
  fs.rmSync(join(path, "part-00000001.ndjson"));
  await assert.rejects(runner(sinkAt(path), {}, saved), /changed or removed/);
});

folderTest("overwrite replaces a file or a folder of parts, and no other folder", async (folder) => {
  const path = join(folder, "out.ndjson");
  const writeFile = (overwrite: boolean) =>
    Pipeline.runPromise(Pipeline.from(rows("f")).pipe(Pipeline.to(Files.ndjson(path, { overwrite }))));
  fs.writeFileSync(path, "1\n", { mode: 0o600 });
  await assert.rejects(writeParts(path, ["a"]), /already exists/);
  await writeParts(path, ["a", "b"], true);
  assert.equal(fs.statSync(path).mode & 0o777, 0o700);
  await assert.rejects(writeParts(path, ["c"]), /already exists/);
  await assert.rejects(writeFile(false), /already exists/);

  const late = await runner(sinkAt(path), { overwrite: true });
  await late.job("c");
  fs.writeFileSync(join(path, "notes.txt"), "mine");
  await assert.rejects(late.checkpoint(true), /nothing but part files/);
  await assert.rejects(writeParts(path, ["c"], true), /nothing but part files/);
  await assert.rejects(writeFile(true), /nothing but part files/);
  await assert.rejects(read(path), /"notes.txt", which is not one of its parts/);
  fs.renameSync(join(path, "notes.txt"), join(path, "_SUCCESS"));
  assert.equal(await read(path), "ab");
  fs.rmSync(join(path, "_SUCCESS"));
  await writeFile(true);
  assert.equal(fs.readFileSync(path, "utf8"), '{"word":"f"}\n');
});

folderTest("the parts name the format of a folder, which is not copied onto itself", async (folder) => {
  const path = join(folder, "out");
  await assert.rejects(read(folder), /without part files/);
  const writer = await runner(Files.csv(path));
  await writer.job("a", "b");
  await writer.checkpoint(true);
  assert.equal(await read(sourcePath(path, false)), "ab");
  await assert.rejects(refuseSameFile(path, `${path}/`), /same file/);
  await assert.rejects(refuseSameFile(join(path, "part-00000001.csv"), path), /would replace/);
});
