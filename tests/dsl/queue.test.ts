import assert from "node:assert/strict";
import { test } from "node:test";
import { Pipeline } from "../../mod.ts";
import { collectingSink } from "../../testing/mod.ts";
import { failureOf, range } from "../support/pipelines.ts";

test("each value of each writer goes to one of the readers", async () => {
  const work = Pipeline.queue("work");
  const [a, b] = [collectingSink(), collectingSink()];
  await Pipeline.runPromise(Pipeline.all(
    work.read().pipe(Pipeline.to(a)),
    Pipeline.from(range(5000)).pipe(work.write),
    Pipeline.from(range(5000).map((n) => n + 5000)).pipe(work.write),
    work.read().pipe(Pipeline.to(b)),
  ));
  assert.deepEqual([a.values.length, [...a.values, ...b.values].sort((x, y) => x - y)], [5000, range(10_000)]);
});

test("a queue with no writer, with no reader, or in a cycle is refused", async () => {
  const work = Pipeline.queue("work");
  const problem = async (job) => (await failureOf(Pipeline.run(job))).problem;
  assert.match(await problem(work.read().pipe(Pipeline.to(collectingSink()))), /Nothing writes to the queue "work"/);
  assert.match(await problem(Pipeline.from([1]).pipe(work.write)), /Nothing reads/);
  assert.match(await problem(work.read().pipe(work.write)), /leads back/);
});
