import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import { Pipeline, Sink, Source, TailraceError } from "../../mod.ts";
import { failureOf, range, sleep, through, withLogs } from "../support/pipelines.ts";

const away = () => new TailraceError({ kind: "unavailable", problem: "The server is away" });

function counting(onBatch = () => {}) {
  return Source.make({
    name: "counting",
    endless: true,
    *read(_, from = 0) {
      for (let n = from;; n++) {
        onBatch(n);
        yield { values: [n], position: n + 1 };
      }
    },
  });
}

test("a slow sink slows the source", async () => {
  let produced = 0;
  let furthestAhead = 0;
  const write = async ([n]) => {
    await sleep(2);
    furthestAhead = Math.max(furthestAhead, produced - n);
  };
  await Pipeline.runPromise(
    Pipeline.from(counting((n) => produced = n)).pipe(
      Pipeline.take(40),
      Pipeline.to(Sink.make({ name: "slow", write })),
    ),
  );
  assert.ok(furthestAhead > 0 && furthestAhead <= 8, `${furthestAhead} batches ahead`);
});

test("layer, source and sink are closed on success, failure, stop and interruption", async () => {
  const endings = {
    success: (job) => Pipeline.run(job(Pipeline.take(3))),
    failure: (job) => Effect.flip(Pipeline.run(job(Pipeline.map(() => assert.fail())))),
    stop: (job) => {
      const stop = new AbortController();
      return Pipeline.run(job(Pipeline.tap(() => stop.abort())), { stop: stop.signal });
    },
    interruption: (job) =>
      Effect.gen(function* () {
        const started = Promise.withResolvers();
        const fiber = yield* Effect.forkChild(Pipeline.run(job(Pipeline.tap(() => (started.resolve(), Effect.never)))));
        yield* Effect.promise(() => started.promise);
        yield* Fiber.interrupt(fiber);
      }),
  };
  for (const [ending, run] of Object.entries(endings)) {
    const closed = [];
    const held = (name) => Effect.addFinalizer(() => Effect.sync(() => closed.push(name)));
    const source = { ...counting(), open: Effect.andThen(held("source"), counting().open) };
    const sink = Sink.make({ name: "sink", write: () => {}, close: () => closed.push("sink") });
    const layer = Layer.effectDiscard(held("layer"));
    await Effect.runPromise(
      run((step) => Pipeline.from(source).pipe(step, Pipeline.to(sink), Pipeline.provide(layer))),
    );
    assert.deepEqual(closed, ["source", "sink", "layer"], ending);
  }
});

test("a read that is cut off goes on from its last batch, and a write is repeated", async () => {
  const source = Source.make({
    name: "flaky",
    *read(_, from = 0) {
      yield { values: [from], position: from + 1 };
      if (from < 3) throw away();
    },
  });
  const written = [];
  let calls = 0;
  const write = (values) => ++calls === 2 ? Promise.reject(away()) : written.push(...values);
  const { logs } = await withLogs(
    Pipeline.run(Pipeline.from(source).pipe(Pipeline.to(Sink.make({ name: "flaky", write })))),
  );
  assert.deepEqual(written, range(4));
  assert.deepEqual(logs, ["The server is away; trying again for up to 300 s"]);
});

test("retries give up, and say so", async () => {
  const source = Source.make({ name: "gone", read: () => Stream.fail(away()) });
  const { message } = await failureOf(Pipeline.collect(source, { retryForMs: 50 }));
  assert.match(message, /The server is away \(gave up.*\n.*step gone, split all/);
});

test("a round starts when all of the last has been read", async () => {
  const reader = {
    splits: Effect.succeed([{ id: "slow", spec: 20 }, { id: "fast", spec: 0 }]),
    read: ({ id, spec }) =>
      Stream.fromEffect(Effect.delay(
        Effect.succeed({ values: [id], position: 1, notes: id === "fast" ? [["later", null]] : [] }),
        spec,
      )),
    nextRound: (notes) => Effect.succeed([...notes.keys()].map((id) => ({ id, spec: 0 }))),
  };
  const source = { name: "rounds", endless: false, open: Effect.succeed(reader) };
  assert.deepEqual(await through(source), ["fast", "slow", "later"]);
});

test("an endless source can find more splits", async () => {
  let asked = 0;
  const reader = {
    splits: Effect.sync(() => range(++asked).map((n) => ({ id: `p${n}`, spec: null }))),
    read: ({ id }) => Stream.concat(Stream.make({ values: [id], position: 1 }), Stream.never),
    findSplitsEveryMs: 1,
  };
  const values = await through({ name: "growing", endless: true, open: Effect.succeed(reader) }, Pipeline.take(4));
  assert.deepEqual(values.sort(), ["p0", "p1", "p2", "p3"]);
});

test("a missing layer is refused with the call that provides it", async () => {
  const source = { ...counting(), requires: [{ key: "db", layer: "Db.layer()" }] };
  const { kind, hint } = await failureOf(Pipeline.collect(Pipeline.from(source).pipe(Pipeline.take(1))));
  assert.deepEqual([kind, hint], ["usage", "Add Pipeline.provide(Db.layer()) at the end of the pipe"]);
});

test("a shared source is not told of values that only wait for the reader of a stream", async () => {
  const told = [];
  const reader = {
    splits: Effect.succeed([{ id: "all", spec: null }]),
    read: () => Stream.make({ values: [1, 2, 3], position: 3 }),
    acknowledge: (positions) => Effect.sync(() => told.push(positions.get("all"))),
  };
  const source = { name: "group", endless: false, shared: true, open: Effect.succeed(reader) };
  for await (const _ of Pipeline.toAsyncIterable(source)) {
    await sleep(30);
    break;
  }
  assert.deepEqual(told, []);
  await Array.fromAsync(Pipeline.toAsyncIterable(source));
  assert.deepEqual(told, [3]);
});
