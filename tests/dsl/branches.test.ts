import assert from "node:assert/strict";
import { test } from "node:test";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Files from "../../connectors/files/mod.ts";
import { Pipeline, Sink } from "../../mod.ts";
import { failureOf, range } from "../support/pipelines.ts";

const into = (values) => Pipeline.to(Sink.make({ name: "array", write: (batch) => values.push(...batch) }));

test("merge gives the values of all its inputs, each in its order", async () => {
  const merged = await Pipeline.collectPromise(Pipeline.merge(range(9000), Pipeline.from(["a", "b"]), []));
  assert.deepEqual(merged.filter((value) => typeof value === "number"), range(9000));
  assert.deepEqual(merged.filter((value) => typeof value === "string"), ["a", "b"]);
});

test("branches read their source once, and one that has had enough does not stop the others", async () => {
  const [first, even, rest] = [[], [], []];
  let seen = 0;
  const shared = Pipeline.from(range(10_000)).pipe(Pipeline.map((n) => (seen++, n)));
  await Pipeline.runPromise(Pipeline.all(
    shared.pipe(Pipeline.take(2), into(first)),
    shared.pipe(Pipeline.branch((all) => all.pipe(Pipeline.filter((n) => n % 2 === 0), into(even))), into(rest)),
  ));
  assert.deepEqual([seen, first, even.length, rest.length], [10_000, [0, 1], 5000, 10_000]);
});

test("a branch's layer does not replace the one that the shared steps see", async () => {
  const Server = Context.Service("Server");
  const named = Pipeline.mapAsync((seen) => Effect.map(Server, (server) => [...seen, server]));
  const [main, side] = [[], []];
  await Pipeline.runPromise(
    Pipeline.from([[]]).pipe(
      named,
      Pipeline.branch((all) => all.pipe(named, into(side), Pipeline.provide(Layer.succeed(Server, "new")))),
      into(main),
      Pipeline.provide(Layer.succeed(Server, "old")),
    ),
  );
  assert.deepEqual([main, side], [[["old"]], [["old", "new"]]]);
});

test("two sinks for one file are refused", async () => {
  const job = () => Pipeline.from([1]).pipe(Pipeline.to(Files.ndjson("twice.ndjson")));
  assert.match((await failureOf(Pipeline.run(Pipeline.all(job(), job())))).problem, /write to the same output/);
});
