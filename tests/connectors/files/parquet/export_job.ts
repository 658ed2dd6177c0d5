// Drives the sink as a runner does, with a checkpoint in a plain file. Arguments: output, checkpoint, number of rows.
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import process from "node:process";
import * as Effect from "effect/Effect";
import { parquet } from "../../../../connectors/files/parquet/sink.ts";

const [path, checkpoint, total] = process.argv.slice(2);
process.on("SIGXFSZ", () => {});

await Effect.runPromise(Effect.scoped(Effect.gen(function* () {
  const writer = yield* parquet(path).open({ runName: "n", overwrite: false });
  let { next, prepared } = existsSync(checkpoint) ? JSON.parse(readFileSync(checkpoint, "utf8")) : { next: 0 };
  yield* writer.start(prepared);
  if (prepared) yield* writer.commit(prepared);
  console.log("started");
  while (next < Number(total)) {
    yield* writer.write(Array.from({ length: 500 }, () => ({ n: next++, text: `row ${next}` })));
    prepared = yield* writer.prepare({ last: next >= Number(total) });
    writeFileSync(`${checkpoint}.new`, JSON.stringify({ next, prepared }));
    renameSync(`${checkpoint}.new`, checkpoint);
    yield* writer.commit(prepared);
  }
}))).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
