import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import { Checkpoints, memoryCheckpoints, Pipeline, Sink, TailraceError } from "../../mod.ts";
import { failureOf, range, sleep, withLogs } from "../support/pipelines.ts";

const EAGER = { name: "job", checkpointEveryMs: 0 };
const into = (values) => Pipeline.to(Sink.make({ name: "array", write: (batch) => values.push(...batch) }));

test("a stop inside a batch that a slow step is taking saves the rest of that batch", async () => {
  const values = [];
  let stop;
  const slow = Pipeline.tap((n) => n % 400 === 5 && sleep(1).then(() => stop.abort()));
  const job = Pipeline.from(range(1000)).pipe(slow, into(values), Pipeline.provide(memoryCheckpoints()));
  const reads = [];
  for (let outcome = "stopped"; outcome === "stopped";) {
    stop = new AbortController();
    const summary = await Pipeline.runPromise(job, { name: "job", stop: stop.signal });
    reads.push(summary.read);
    outcome = summary.outcome;
  }
  assert.ok(reads[0] < 400, `the first run read ${reads[0]}`);
  assert.deepEqual(values, range(1000));
});

test("a stop waits for the rest of a batch whose values cannot be saved", async () => {
  const [values, stop] = [[], new AbortController()];
  const job = Pipeline.from(range(50).map(() => new URL("file:///"))).pipe(
    Pipeline.tap(() => stop.abort()),
    into(values),
    Pipeline.provide(memoryCheckpoints()),
  );
  await Pipeline.runPromise(job, { name: "job", stop: stop.signal });
  assert.equal(values.length, 50);
});

/** A sink that commits with the checkpoint, and loses its transaction whenever `isLost` says so. */
function transactional(rows, isLost) {
  const open = ({ checkpoints }) => {
    let pending = [];
    const lost = new TailraceError({ kind: "rolledBack", problem: "The connection broke" });
    const save = (name, request) =>
      Effect.tap(
        checkpoints.save(name, request),
        (saved) => Effect.sync(() => saved && rows.push(...pending.splice(0))),
      );
    return Effect.succeed({
      write: (values) =>
        Effect.flatMap(isLost(), (yes) => yes ? lost : Effect.sync(() => pending = pending.concat(values))),
      checkpoints: { ...checkpoints, save },
    });
  };
  return Pipeline.to({ name: "table", guarantee: "exactly-once", open });
}

test("a sink that loses its transaction takes the run back to its last checkpoint", async () => {
  const rows = [];
  let writes = 0;
  const sink = transactional(rows, () => Effect.succeed(++writes % 3 === 0));
  const job = Pipeline.from(range(20_000)).pipe(sink, Pipeline.provide(memoryCheckpoints()));
  const { result } = await withLogs(Pipeline.run(job, EAGER));
  assert.deepEqual([result.outcome, result.read, result.written, writes], ["finished", 20_000, 20_000, 7]);
  assert.deepEqual(rows, range(20_000));
});

test("a runner that comes back after a rollback does not take the name from a newer one", async () => {
  const [rows, store] = [[], Pipeline.provide(memoryCheckpoints())];
  const job = (isLost) => Pipeline.from(range(10)).pipe(transactional(rows, isLost), store);
  const newer = Pipeline.run(job(() => Effect.succeed(false)), { ...EAGER, stop: AbortSignal.abort() });
  const error = await failureOf(Pipeline.run(job(() => Effect.as(newer, true)), EAGER));
  assert.match(error.problem, /Another runner has taken over/);
});

test("a changed, a lost and an added entry are each found", async () => {
  const section = "array/positions";
  const damages = [
    [({ key, value }) => ({ key, value: value.replace("4096", "4097") }), /fails its checksum/],
    [({ key }) => ({ key, value: null }), /has 0 entries, and 1 were saved/],
    [({ value }) => ({ key: '"other"', value }), /fails its checksum/],
  ];
  for (const [damage, expected] of damages) {
    const [layer, stop] = [memoryCheckpoints(), new AbortController()];
    const sink = Sink.make({ name: "stopper", write: () => stop.abort() });
    const job = Pipeline.from(range(9000)).pipe(Pipeline.to(sink), Pipeline.provide(layer));
    await Pipeline.runPromise(job, { name: "job", stop: stop.signal });
    const store = await Effect.runPromise(Effect.provide(Checkpoints, layer));
    const [[entry]] = await Pipeline.collectPromise(store.entries("job", section));
    const { revision, record } = await Effect.runPromise(store.head("job"));
    await Effect.runPromise(
      store.save("job", { expected: revision, record, changes: [{ section, ...damage(entry) }] }),
    );
    const { problem } = await failureOf(Pipeline.run(job, { name: "job" }));
    assert.match(problem, /is corrupt in array\/positions/);
    assert.match(problem, expected);
  }
});
