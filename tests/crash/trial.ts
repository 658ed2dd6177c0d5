import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { Pipeline } from "tailrace";
import { assertDelivered } from "../../testing/conformance/compare.ts";
import { SINKS } from "../conformance/targets.ts";
import { spawnScript } from "../services/mod.ts";
import { COUNT, totals } from "./totals.ts";

export const JOB = new URL("./job.ts", import.meta.url);

/** Runs of one job, each in a process of its own, into one place. `run` holds more options for the runner. */
export async function newTrial({ sink, store, run }, place, fixtures, seed = 1) {
  const target = SINKS[sink];
  await target.setUp?.(place, fixtures);
  const { guarantee } = (await target.open(place)).sink;
  const undisturbed = await Pipeline.collectPromise(totals(seed, target.encode));
  assert.equal(undisturbed.length, COUNT);

  const envFor = (orders = {}) => ({
    TAILRACE_CRASH_ORDERS: JSON.stringify({ sink, store, place, seed, ...orders, run: { ...run, ...orders.run } }),
  });
  const start = (orders) => spawnScript(JOB, [], { env: envFor(orders) });
  const read = () => target.read(place, fixtures);

  async function assertKilled({ outcome }, when) {
    const { signal, stdout, stderr } = await outcome;
    assert.equal(signal, "SIGKILL", `The run ended before the kill ${when} (seed ${seed}):\n${stdout}${stderr}`);
  }

  /** Waits for a run to finish, and compares the output with that of an undisturbed one. Gives what it printed. */
  async function finish(running = start()) {
    running.child.stdin.end();
    const { code, stdout, stderr } = await running.outcome;
    assert.equal(code, 0, `seed ${seed}: ${stderr}`);
    const summary = JSON.parse(stdout.trim().split("\n").at(-1));
    assert.equal(summary.guarantee, guarantee);
    assertDelivered(await read(), undisturbed, guarantee, target.ordered && ((row) => row.id));
    assert.deepEqual(readdirSync(place.folder).filter((name) => name.startsWith(".")), [], "Staged data was left");
    return { summary, printed: stdout + stderr };
  }

  async function killAt(moment, commit = "later") {
    const running = start({ killAt: { moment, commit }, pace: commit !== "last" });
    // A run that never comes to the moment must end, not wait to be killed for hanging.
    running.child.stdin.end();
    await assertKilled(running, `${moment} of the ${commit} commit`);
  }

  return { envFor, start, read, assertKilled, finish, killAt };
}
