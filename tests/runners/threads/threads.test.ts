import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { memoryCheckpoints, Pipeline } from "../../../mod.ts";
import { encodeKey } from "../../../runners/state/codec.ts";
import { collectingSink } from "../../../testing/mod.ts";
import { runCli, scratchFolder, spawnCli } from "../../services/mod.ts";
import { failureOf, range, withLogs } from "../../support/pipelines.ts";
import pipelineNamed, { SAME } from "./pipelines.ts";

const module = import.meta.resolve("./pipelines.ts");
const sorted = (values) => values.map(encodeKey).sort();

function running(name, options, { sink = collectingSink(), store } = {}) {
  const job = pipelineNamed(name).pipe(Pipeline.to(sink));
  const run = Pipeline.run(store ? job.pipe(Pipeline.provide(store)) : job, {
    origin: { module, args: name },
    ...options,
  });
  return Effect.map(run, (summary) => ({ ...summary, values: sink.values }));
}
const run = async (...call) => (await withLogs(running(...call))).result;

for (const name of Object.keys(SAME)) {
  test(`${name}: the same on threads, also when resumed with other numbers of them`, async () => {
    const expected = await run(name, { copies: 1 });
    assert.ok(expected.values.length > 0);
    const [sink, layer] = [collectingSink(), memoryCheckpoints()];
    const summaries = [];
    for (const [copies, saves] of [[2, 3], [1, 4], [3, Infinity]]) {
      const stop = new AbortController();
      let prepared = 0;
      const stopping = (writer) => ({
        ...writer,
        prepare: (point) => (++prepared >= saves && stop.abort(), writer.prepare(point)),
      });
      const watched = { ...sink, open: (context) => Effect.map(sink.open(context), stopping) };
      summaries.push(
        await run(name, { copies, name: "job", checkpointEveryMs: 0, stop: stop.signal }, {
          sink: watched,
          store: layer,
        }),
      );
    }
    assert.deepEqual(sorted(sink.values), sorted(expected.values));
    assert.equal(summaries[0].outcome, "stopped");
    assert.equal(summaries.reduce((sum, { read }) => sum + read, 0), expected.read);
  });
}

test("an error in a worker reads as it would on one thread, and so does a dead letter", async () => {
  const [local, threaded] = await Promise.all([1, 2].map((copies) => failureOf(running("failing", { copies }))));
  assert.match(local.message, /no luck\n.*step fold, split s1, persistence id "id-7", sequence number 99/);
  assert.equal(threaded.message, local.message);
  const deadLetters = collectingSink();
  assert.equal((await run("failing", { copies: 2, onError: { deadLetters } })).setAside, 1);
  assert.equal(deadLetters.values[0].deadLetter.value.sequenceNr, 99);
  await run("renamed", { copies: 2, onError: { deadLetters } });
  assert.equal(deadLetters.values.at(-1).persistenceId, "id-1");
});

test("what cannot run on threads is refused, and a dead worker ends the run", async () => {
  const message = async (name, options) => (await failureOf(running(name, { copies: 2, ...options }))).message;
  assert.match(await message("first", { origin: undefined }), /needs an origin[^]*tailrace run/);
  assert.match(await message("changing"), /built another pipeline/);
  assert.match(await message("unsendable"), /another thread or task cannot hold an instance of URL/);
  assert.match(await message("unsendableSplit"), /clone[^]*step odd, split a/i);
  assert.match(await message("dying"), /Worker \d of 2 died: no luck/);
});

test("a source that polls in vain causes no checkpoints", async () => {
  let saves = 0;
  const writer = { write: () => Effect.void, prepare: () => Effect.sync(() => ++saves) };
  const sink = { name: "counting", guarantee: "exactly-once", open: () => Effect.succeed(writer) };
  await run("idle", { copies: 2, name: "job", checkpointEveryMs: 0 }, { sink, store: memoryCheckpoints() });
  assert.ok(saves < 10, `${saves} saves`);
});

test("a stage has its own number of threads, and no function is called beyond a take", async () => {
  assert.equal(new Set((await run("threads")).values).size, 3);
  assert.equal((await run("first", { copies: 2 })).values.length, 5);
});

test("Ctrl-C stops all threads of the run command cleanly, and cat runs on threads", async () => {
  const { path, remove } = scratchFolder("threads");
  try {
    writeFileSync(`${path}/slow.ts`, `import named from "${module}";\nexport default named("slow");`);
    const child = spawnCli(["run", `${path}/slow.ts`, "--copies", "2", "--checkpoints", `sqlite:${path}/progress.db`]);
    await child.waitFor(/^7$/m);
    process.kill(child.child.pid, "SIGINT");
    const { code, stderr } = await child.outcome;
    assert.deepEqual([code, /^Stopped after/.test(stderr)], [0, true], stderr);

    const lines = range(9).map((n) => JSON.stringify({ persistenceId: "a", sequenceNr: n + 1, event: "x" }));
    writeFileSync(`${path}/in.ndjson`, lines.join("\n"));
    assert.equal((await runCli(["copy", `${path}/in.ndjson`, `sqlite:${path}/j.db`, "--copies", "2"])).code, 0);
    const [one, two] = await Promise.all(
      ["1", "2"].map((copies) => runCli(["cat", `sqlite:${path}/j.db`, "--copies", copies])),
    );
    assert.deepEqual([two.stdout, two.stdout.trim().split("\n").length], [one.stdout, 9]);
  } finally {
    remove();
  }
});
