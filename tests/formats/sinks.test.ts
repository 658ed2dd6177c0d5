// Each sink, cut off between saving a checkpoint and committing it. Resumed, it must hold every row once.
import assert from "node:assert/strict";
import { join } from "node:path";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Pipeline, TailraceError } from "tailrace";
import * as Files from "tailrace/files";
import { testSource } from "tailrace/testing";
import { SINKS, STORES } from "../conformance/targets.ts";
import { range } from "../support/pipelines.ts";
import { keptTest } from "./kept.ts";

const BATCH = 4;
const rows = range(4 * BATCH).map((n) => ({ id: `id-${n % 2}`, n: Math.floor(n / 2) + 1, total: n * 10 }));

const TARGETS = {
  ...SINKS,
  "a folder of parts": {
    open({ folder }) {
      const sink = Files.ndjson(join(folder, "parts.ndjson"));
      return { sink: { ...sink, open: (context) => sink.open({ ...context, cluster: true }) } };
    },
    read: ({ folder }) => Pipeline.collectPromise(Pipeline.from(Files.read(join(folder, "parts.ndjson")))),
  },
};
// These store nothing in a format of Tailrace's.
const WITHOUT_FORMAT = ["a function", "a Kafka journal", "a Kafka topic without transactions"];

/** Fails in place of committing the second batch or, with no commit of its own, of writing the third. */
function cutOff(sink) {
  const failure = Effect.fail(new TailraceError({ kind: "failed", problem: "Cut off" }));
  const wrap = (writer) => {
    let batches = 0;
    const failing = {
      write: (values) => ++batches === 3 ? failure : writer.write(values),
      commit: writer.commit && ((prepared) => batches === 2 ? failure : writer.commit(prepared)),
    };
    return { ...writer, ...failing };
  };
  return { ...sink, open: (context) => Effect.map(sink.open(context), wrap) };
}

async function write({ open, encode = (row) => row }, place, change = (sink) => sink) {
  const { sink, layer = Layer.empty, checkpoints } = await open(place);
  const job = Pipeline.from(testSource(rows.map(encode), { batchSize: BATCH })).pipe(
    Pipeline.to(change(sink)),
    Pipeline.provide(layer),
    Pipeline.provide(checkpoints ?? await STORES.SQLite.open(place)),
  );
  await Pipeline.runPromise(job, { name: "kept", checkpointEveryMs: 0 });
}

for (const [name, target] of Object.entries(TARGETS).filter(([name]) => !WITHOUT_FORMAT.includes(name))) {
  keptTest(`the output to ${name}`, {
    needs: target.needs,
    async store(place, fixtures) {
      await target.setUp?.(place, fixtures);
      await assert.rejects(write(target, place, cutOff), /Cut off/);
    },
    async open(place, fixtures) {
      await write(target, place);
      // A topic is not kept, so it gets only what follows the checkpoint.
      const expected = rows.slice(target.needs === "kafka" ? 2 * BATCH : 0).map(target.encode ?? ((row) => row));
      const sorted = (values) => values.map((value) => JSON.stringify(value)).sort();
      assert.deepEqual(sorted(await target.read(place, fixtures)), sorted(expected));
    },
  });
}
