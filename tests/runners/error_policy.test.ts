import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import * as Files from "../../connectors/files/mod.ts";
import { memoryCheckpoints, Pipeline, Sink } from "../../mod.ts";
import { runCli, scratchFolder } from "../services/mod.ts";
import { failureOf, range, withLogs } from "../support/pipelines.ts";

const into = (name, values) => Sink.make({ name, write: (batch) => values.push(...batch) });

/** Fails for each value as often as the value says. */
function flaky(result = (n) => n) {
  const failures = new Map();
  return (n) => {
    failures.set(n, (failures.get(n) ?? 0) + 1);
    if (failures.get(n) <= n) throw new Error(`no luck with ${n}`);
    return result(n);
  };
}

test("a step of each shape is retried, and what still fails is a dead letter", async () => {
  const shapes = [
    (onError) => Pipeline.map(flaky(), { onError }),
    (onError) => {
      const f = flaky();
      return Pipeline.flatMap(function* (n) {
        yield -1;
        yield f(n);
      }, { onError });
    },
    (onError) => {
      const f = flaky();
      return Pipeline.mapAsync((n) => Promise.resolve(n).then(f), { onError, concurrency: 3 });
    },
  ];
  for (const step of shapes) {
    const [values, letters] = [[], []];
    const job = Pipeline.from(range(5)).pipe(
      step({ retries: 2, backOffMs: 1, deadLetters: into("letters", letters) }),
      Pipeline.map((n) => n * 10),
      Pipeline.to(into("values", values)),
    );
    const { result } = await withLogs(Pipeline.run(job));
    assert.deepEqual(values.filter((n) => n >= 0), [0, 10, 20]);
    assert.ok([0, 3].includes(values.filter((n) => n < 0).length), "a retry repeats no value");
    assert.deepEqual(letters.map(({ deadLetter }) => [deadLetter.value, deadLetter.cause]), [
      [3, "no luck with 3"],
      [4, "no luck with 4"],
    ]);
    assert.deepEqual([result.setAside, result.skipped], [2, 0]);
  }
});

test("after its retries a value fails the run, or is skipped if that was asked for", async () => {
  const run = (onError) => Pipeline.collect(Pipeline.from([1, 3]).pipe(Pipeline.map(flaky(), { onError })));
  assert.match((await failureOf(run({ retries: 1, backOffMs: 0 }))).problem, /no luck with 3/);
  assert.deepEqual((await withLogs(run({ retries: 1, backOffMs: 0, otherwise: "skip" }))).result, [1]);
  assert.match((await failureOf(run({ retry: 1 }))).message, /"retry", which is unknown\n.*retries/);
});

test("a failed run resumes with dead letters added, and then cannot drop them", async () => {
  const [values, letters, store] = [[], [], Pipeline.provide(memoryCheckpoints())];
  const stop = new AbortController();
  const job = Pipeline.from(range(4)).pipe(
    Pipeline.map((n) => (assert.notEqual(n, 2), n)),
    Pipeline.to(into("values", values)),
    store,
  );
  await failureOf(Pipeline.run(job, { name: "job" }));
  const onError = { deadLetters: into("letters", letters) };
  await withLogs(Pipeline.run(job, { name: "job", onError, stop: stop.signal }));
  assert.deepEqual([values, letters.length], [[0, 1, 3], 1]);
  assert.match((await failureOf(Pipeline.run(job, { name: "job" }))).problem, /map\/deadLetters.*is gone/);
});

test("dead letters keep an event's bytes, and can be read again as events", async () => {
  const { path, remove } = scratchFolder("letters");
  const line = (sequenceNr, text) =>
    JSON.stringify({
      persistenceId: "a",
      sequenceNr,
      event: btoa(text),
      serializerId: 31,
      manifest: "T",
      rawFormat: 1,
    });
  try {
    writeFileSync(`${path}/in.ndjson`, [line(1, '{"n":1}'), line(2, '{"n":'), line(3, '{"n":3}')].join("\n"));
    const { code, stdout, stderr } = await runCli([
      "cat",
      `${path}/in.ndjson`,
      "--dead-letters",
      `${path}/dead.ndjson`,
    ]);
    assert.deepEqual([code, stdout.trim().split("\n").length], [0, 2]);
    assert.match(stderr, /Dead letter[^]*sequence number 2[^]*set aside 1/);
    assert.equal(JSON.parse(readFileSync(`${path}/dead.ndjson`, "utf8")).deadLetter.step, "deserialize");

    const again = Pipeline.from(Files.read(`${path}/dead.ndjson`, { as: "events" }));
    await Pipeline.runPromise(again.pipe(Pipeline.to(Files.ndjson(`${path}/out.ndjson`, { raw: true }))));
    const { sequenceNr, event } = JSON.parse(readFileSync(`${path}/out.ndjson`, "utf8"));
    assert.deepEqual([sequenceNr, atob(event)], [2, '{"n":']);
  } finally {
    remove();
  }
});
