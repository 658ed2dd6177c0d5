import assert from "node:assert/strict";
import process from "node:process";
import { COMMIT_MOMENTS } from "../../testing/commit_steps.ts";
import { placesTest } from "../conformance/places.ts";
import { SINKS, STORES } from "../conformance/targets.ts";
import { sleep } from "../support/pipelines.ts";
import { chance } from "./totals.ts";
import { newTrial } from "./trial.ts";

const ROUNDS = Number(process.env.TAILRACE_CRASH_ROUNDS ?? 1);
const FIRST_SEED = Number(process.env.TAILRACE_CRASH_SEED ?? 1);
const RANDOM_KILLS = 2;
assert.ok(
  ROUNDS >= 1 && Number.isInteger(FIRST_SEED),
  "TAILRACE_CRASH_ROUNDS and TAILRACE_CRASH_SEED take whole numbers",
);

/** One test for each `{ sink, store, run? }` and seed: a single job is killed again and again, and then finishes. */
export function killTests(cases) {
  for (let seed = FIRST_SEED; seed < FIRST_SEED + ROUNDS; seed++) {
    for (const [index, entry] of cases.entries()) {
      const { sink, store, run } = entry;
      const name = `kills change nothing in ${sink}, with checkpoints in ${store}${
        run ? `, ${JSON.stringify(run)}` : ""
      }`;
      placesTest(`${name} (seed ${seed})`, [SINKS[sink], STORES[store]], async (newPlace, fixtures) => {
        const trial = await newTrial(entry, newPlace(), fixtures, seed);
        const draw = (n) => chance(seed, -100 * index - n);
        const oneOf = (moments, n) => moments[Math.floor(draw(n) * moments.length)];

        await trial.killAt(oneOf(COMMIT_MOMENTS, 1), "first");
        for (const moment of COMMIT_MOMENTS) await trial.killAt(moment);
        for (let kill = 0; kill < RANDOM_KILLS; kill++) {
          const running = trial.start({ pace: true });
          await running.waitFor(run?.copies ? /committed/ : /started/);
          await sleep(draw(3 + kill) * 150);
          running.child.kill("SIGKILL");
          await trial.assertKilled(running, "at a random moment");
        }
        const lastMoment = oneOf(["after prepare", "before commit"], 2);
        await trial.killAt(lastMoment, "last");

        const { summary } = await trial.finish();
        assert.equal(summary.outcome, lastMoment === "after prepare" ? "finished" : "already-finished");
      });
    }
  }
}
