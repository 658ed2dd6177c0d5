// The process that the crash suite kills. Its orders are JSON in the environment, so that workers get them too.
import { writeSync } from "node:fs";
import process from "node:process";
import * as Layer from "effect/Layer";
import { Pipeline } from "tailrace";
import { watchCommits } from "../../testing/commit_steps.ts";
import { SINKS, STORES } from "../conformance/targets.ts";
import { totals } from "./totals.ts";

const { sink: sinkName, store, place, seed, run, pace, killAt } = JSON.parse(process.env.TAILRACE_CRASH_ORDERS);

let announced = false;
const watch = watchCommits((moment, { written, committed, last }) => {
  if (moment === "before start") writeSync(1, "started\n");
  if (committed > 0 && !announced) announced = writeSync(1, "committed\n") > 0;
  // Except in the first commit, something must be at stake: values that are committed, and values that are not.
  const due = { first: true, later: committed > 0 && (written > committed || moment === "after commit"), last };
  if (moment === killAt?.moment && due[killAt.commit]) process.kill(process.pid, "SIGKILL");
});

const target = SINKS[sinkName];
const { sink, layer = Layer.empty } = await target.open(place);
const job = totals(seed, target.encode, pace).pipe(
  Pipeline.to(watch.sink(sink)),
  Pipeline.provide(layer),
  Pipeline.provide(watch.store(await STORES[store].open(place))),
);
export default job;

if (import.meta.main) {
  try {
    console.log(
      JSON.stringify(
        await Pipeline.runPromise(job, { name: place.table, checkpointEveryMs: 15, origin: import.meta.url, ...run }),
      ),
    );
  } catch (error) {
    console.error(`${error.name} (${error.kind}): ${error.message}`);
    process.exitCode = 1;
  }
}
