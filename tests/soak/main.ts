// deno task soak [--minutes 20] [--seed N]: two live pipelines under faults, with an exact verdict. It needs Linux.
import { randomInt } from "node:crypto";
import { setMaxListeners } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { inflictFaults } from "./faults.ts";
import { readEntries, readOutputTopic } from "./outputs.ts";
import { Runner } from "./runner.ts";
import { startServers } from "./servers.ts";
import { judgeEvents, judgeUse, withTotals } from "./verdict.ts";
import { writeToCassandra, writeToKafka } from "./writers.ts";

const CATCH_UP_LIMIT_MS = 300_000;

// The writers' bare Cassandra driver warns of its own listeners at each restart.
setMaxListeners(0);

const { minutes, seed } = readArguments();
const logFolder = mkdtempSync(join(tmpdir(), "tailrace-soak-"));
const closers: Array<() => Promise<void>> = [];
const faultCounts = new Map<string, number>();
let ending = false;

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
  process.on(signal, () => end(128 + constants.signals[signal], `Interrupted by ${signal}`));
}
process.on("uncaughtException", fail).on("unhandledRejection", fail);
console.log(`Soak run of ${minutes} minutes with --seed ${seed}. Logs and samples: ${logFolder}`);
soak().then((passed) => passed ? end(0, "Passed") : end(1, "FAILED"), fail);

async function soak(): Promise<boolean> {
  const servers = await startServers(join(logFolder, "slow"), (close) => closers.push(close));
  const { places } = servers;
  const stopWriting = new AbortController();
  const pipelines = [
    { name: "totals", copies: 2, input: writeToKafka(places, stopWriting.signal).then(withTotals), read: readEntries },
    { name: "relay", copies: 1, input: writeToCassandra(places, stopWriting.signal), read: readOutputTopic },
  ].map((pipeline) => ({ ...pipeline, runner: new Runner({ ...pipeline, places, logFolder, fail }) }));
  const runners = pipelines.map(({ runner }) => runner);
  closers.push(...runners.map((runner) => () => runner.end("SIGKILL")));
  await Promise.all(runners.map((runner) => runner.start()));

  const { slowFlag } = places;
  await inflictFaults({ seed, durationMs: minutes * 60_000, servers: servers.all, runners, slowFlag, note: noteFault });
  // Events go on for a little, so that each pipeline must also deliver some that follow the last fault.
  await sleep(5000);
  stopWriting.abort();
  const uses = runners.map(({ samples }) => judgeUse(samples));

  progress("The writers stop, and the runners catch up");
  const verdicts = await Promise.all(pipelines.map(async ({ name, input, read, runner }, index) => {
    const expected = await input;
    const deadline = Date.now() + CATCH_UP_LIMIT_MS;
    while ((await read(servers)).length < expected.length && Date.now() < deadline) await sleep(3000);
    await runner.end("SIGTERM");
    return { name, findings: [judgeEvents(expected, await read(servers)), ...uses[index]] };
  }));
  for (const { name, findings } of verdicts) {
    console.log(name);
    for (const { ok, text } of findings) console.log(`  ${ok ? "ok  " : "MISS"} ${text}`);
  }
  return verdicts.every(({ findings }) => findings.every(({ ok }) => ok));
}

function readArguments(): { minutes: number; seed: number } {
  try {
    const { values } = parseArgs({ options: { minutes: { type: "string" }, seed: { type: "string" } } });
    const [minutes, seed] = [values.minutes ?? 20, values.seed ?? randomInt(1_000_000)].map(Number);
    if (!Number.isFinite(minutes) || minutes < 1) throw new Error("--minutes must be a number from 1 up");
    if (!Number.isInteger(seed)) throw new Error("--seed must be a whole number");
    return { minutes, seed };
  } catch (error) {
    console.error(`${(error as Error).message}\nUsage: deno task soak [--minutes 20] [--seed N]`);
    process.exit(2);
  }
}

function progress(text: string): void {
  console.error(`${new Date().toJSON().slice(11, 19)} ${text}`);
}

function noteFault(fault: string): void {
  faultCounts.set(fault, (faultCounts.get(fault) ?? 0) + 1);
  progress(fault);
}

function fail(error: unknown): void {
  end(1, `FAILED: ${error instanceof Error ? error.stack : error}`);
}

/** A server that is still starting is not waited for: it dies with this process. */
async function end(code: number, verdict: string): Promise<void> {
  if (ending) return;
  ending = true;
  const faults = [...faultCounts].map(([fault, count]) => `${fault} ${count}`).sort();
  console.log(`Faults: ${faults.join(", ") || "none"}\n${verdict}`);
  await Promise.allSettled(closers.map((close) => close()));
  if (code === 1) console.log(`The seed was ${seed}. The logs stay in ${logFolder}`);
  else rmSync(logFolder, { recursive: true, force: true });
  process.exit(code);
}
