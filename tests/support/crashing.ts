import * as fc from "fast-check";
import { Pipeline } from "../../mod.ts";
import { collectingSink, crash, runThroughCrashes, testSource } from "../../testing/mod.ts";

/** Where crashes fall, how large batches are, and whether checkpoints are frequent. */
export const disturbances = fc.record({
  crashesAt: fc.array(fc.nat(40), { maxLength: 4 }),
  batchSize: fc.integer({ min: 1, max: 7 }),
  checkpointEveryMs: fc.constantFrom(0, 0, 60_000),
});

/** What an exactly-once sink holds after `values` went through `steps` under a disturbance. */
export async function disturbed(values, { crashesAt, batchSize, checkpointEveryMs }, ...steps) {
  const script = values.flatMap((value, index) => crashesAt.includes(index) ? [crash(), value] : [value]);
  const sink = collectingSink();
  const job = Pipeline.from(testSource(script, { batchSize })).pipe(...steps, Pipeline.to(sink));
  await runThroughCrashes(job, { checkpointEveryMs });
  return sink.values;
}
