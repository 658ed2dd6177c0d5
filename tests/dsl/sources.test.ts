import assert from "node:assert/strict";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Pipeline, Source } from "../../mod.ts";
import { failureOf, range, through } from "../support/pipelines.ts";

test("arrays, iterables, async iterables and Streams go in, and come out again", async () => {
  const expected = range(10_000);
  const inputs = [() => expected, () => new Set(expected), () => Stream.fromIterable(expected), async function* () {
    yield* expected;
  }];
  for (const input of inputs) {
    assert.deepEqual(await Pipeline.collectPromise(input()), expected);
    assert.deepEqual(await Effect.runPromise(Stream.runCollect(Pipeline.toStream(input()))), expected);
    assert.deepEqual(await Array.fromAsync(Pipeline.toAsyncIterable(input())), expected);
  }
});

test("take, and leaving a for-await loop, close the generator behind the source", async () => {
  let open = 0;
  function* numbers() {
    open++;
    try {
      for (let n = 0;; n++) yield n;
    } finally {
      open--;
    }
  }
  async function* asyncNumbers() {
    yield* numbers();
  }
  for (const generator of [numbers, asyncNumbers]) {
    assert.deepEqual(await through(generator(), Pipeline.take(3)), [0, 1, 2]);
    assert.equal(open, 0);
    for await (const n of Pipeline.toAsyncIterable(generator())) if (n === 5) break;
    assert.equal(open, 0);
  }
});

test("a source that waits is told to stop through its signal", async () => {
  let stopped = false;
  const source = Source.make({
    name: "waiting",
    endless: true,
    async *read({ signal }) {
      const aborted = new Promise((resolve) => signal.addEventListener("abort", resolve));
      yield { values: [1], position: 1 };
      await aborted;
      stopped = true;
    },
  });
  assert.deepEqual(await through(source, Pipeline.take(1)), [1]);
  assert.ok(stopped);
});

test("what a generator gave before it threw is delivered, then its error", async () => {
  const seen = [];
  async function* broken() {
    yield 1;
    throw new Error("torn");
  }
  const error = await failureOf(Pipeline.collect(Pipeline.from(broken()).pipe(Pipeline.tap((n) => seen.push(n)))));
  assert.deepEqual([seen, error.problem, error.place.step], [[1], "torn", "iterable"]);
  await assert.rejects(Array.fromAsync(Pipeline.toAsyncIterable(broken())), /torn/);
});

test("a step that waits for the end of an endless source is refused before it opens", async () => {
  const endless = Pipeline.from({ name: "live", endless: true, open: Effect.die("opened") });
  const folded = endless.pipe(Pipeline.keyBy(() => 0), Pipeline.fold(0, (n) => n));
  for (const pipeline of [folded, endless]) {
    const { kind, problem } = await failureOf(Pipeline.collect(pipeline));
    assert.equal(kind, "usage");
    assert.match(problem, /never ends/);
  }
});
