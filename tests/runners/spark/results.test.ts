import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import * as Effect from "effect/Effect";
import { Pipeline } from "../../../mod.ts";
import { encodeKey } from "../../../runners/state/codec.ts";
import { Watcher } from "../../../runners/watch/watcher.ts";
import { sparkTest } from "../../services/mod.ts";
import { failureOf, range, withLogs } from "../../support/pipelines.ts";
import pipelineNamed from "./pipelines.ts";
import { inFolder, module, outputOf } from "./support.ts";

const onSpark = ({ url }, args, options = {}) => ({ master: url, origin: { module, args }, ...options });

for (const name of ["bounded", "live"]) {
  sparkTest(`the ${name} operator suite gives the local results and warnings`, async (spark) => {
    const stop = new AbortController().signal;
    const run = async (options) => {
      const { result, logs } = await withLogs(Pipeline.collect(pipelineNamed({ name }), { stop, ...options }));
      return { values: result.map(encodeKey).sort(), logs };
    };
    const expected = await run({ copies: 1 });
    assert.ok(expected.values.length > 100);
    assert.deepEqual(await run(onSpark(spark, { name })), expected);
  });
}

sparkTest(
  "a sort is stable across its parts, text survives the shuffle, and metrics add up",
  (spark) =>
    inFolder(async (folder) => {
      await Pipeline.runPromise(pipelineNamed({ name: "sorted", path: `${folder}/local` }));
      const args = { name: "sorted", path: `${folder}/spark.ndjson` };
      let meters;
      const running = Pipeline.run(pipelineNamed(args), onSpark(spark, args, { copies: 3 }));
      const watch = (probe) => Effect.sync(() => meters = probe.meters);
      const { read, written } = await Effect.runPromise(Effect.provideService(running, Watcher, watch));
      assert.deepEqual([meters.of("map").given, meters.of("sortBy").taken, meters.of("files.ndjson").given], [
        30_000,
        30_000,
        30_000,
      ]);
      assert.deepEqual([read, written], [30_000, 30_000]);
      assert.deepEqual(readdirSync(args.path).sort(), range(3).map((n) => `part-0000000${n + 1}.ndjson`));
      assert.ok(outputOf(args.path) === outputOf(`${folder}/local`), "the output differs");
    }),
);

sparkTest("a worker's error reads as it does locally", async (spark) => {
  const args = { name: "failing" };
  const local = await failureOf(Pipeline.collect(pipelineNamed(args)));
  const remote = await failureOf(Pipeline.collect(pipelineNamed(args), onSpark(spark, args)));
  assert.match(local.message, /no luck\n.*step fold.*id-7.*99/);
  assert.deepEqual([remote.kind, remote.message], [local.kind, local.message]);
});
