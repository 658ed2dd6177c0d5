import { writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import process from "node:process";
import { messageOf } from "../core/errors.ts";
import { chartOf } from "./chart.ts";
import { type Contender, type Contest, inRepository, type Job } from "./job.ts";
import { measure, type Measurement } from "./measure.ts";
import { readOptions } from "./options.ts";
import { growthOf, type Results, tableOf } from "./report.ts";
import { readOutcomes, saveOutcome } from "./saved.ts";

type Cost = Omit<Measurement, "stdout">;

const options = readOptions();
const setting = {
  runtime: process.versions.bun ? "Bun" : "Deno",
  version: process.versions.bun ?? process.versions.deno!,
  hardware: `${availableParallelism()} cores of ${cpus()[0]?.model}`,
} as const;

/** The first contender, those whose names match, and those that they are compared with. */
function chosen(contenders: ReadonlyArray<Contender>, only: ReadonlyArray<string> | undefined): Contender[] {
  const named = contenders.filter(({ name }) => only?.some((part) => name.toLowerCase().includes(part)) ?? true);
  return contenders.filter(({ name }, at) => at === 0 || named.some((one) => one.name === name || one.versus === name));
}

async function runOnce({ check, reset }: Contest, contender: Contender, label: string): Promise<Cost> {
  await reset?.();
  const { stdout, ...cost } = await measure(contender);
  try {
    await check(stdout);
  } catch (error) {
    throw new Error(`${contender.name} gave a wrong answer: ${messageOf(error)}`);
  }
  console.error(`  ${label}, ${contender.name}: ${cost.seconds.toFixed(2)} s`);
  return cost;
}

/** One run of the first contender warms the server, and is not counted. Who goes first alternates. */
async function compete(job: Job, events: number, only: ReadonlyArray<string> | undefined): Promise<Results> {
  const contest = await job.prepare(events);
  const entries = chosen(contest.contenders, only).map((contender) => ({ contender, runs: [] as Cost[] }));
  await runOnce(contest, contest.contenders[0], "warm-up");
  for (let turn = 1; turn <= options.runs; turn++) {
    for (const { contender, runs } of turn % 2 === 0 ? entries : entries.toReversed()) {
      runs.push(await runOnce(contest, contender, `run ${turn}`));
    }
  }
  const results = entries.map(({ contender: { name, versus }, runs }) => ({ name, versus, runs }));
  console.log(`\n${job.title}${events > 0 ? `, ${events.toLocaleString("en")} events` : ""}\n\n${tableOf(results)}\n`);
  return results;
}

async function runJob(name: string): Promise<void> {
  const job: Job = (await import(`./jobs/${name}.ts`)).default;
  const events = job.events === undefined ? 0 : options.events ?? job.events;
  const tenth = events > 0 && options.growth ? await compete(job, Math.round(events / 10), []) : undefined;
  const results = await compete(job, events, options.only);
  if (tenth) console.log(growthOf(tenth, results));
  if (options.json) saveOutcome(options.json, { job: name, ...setting, events, results, tenth });
}

function drawChart(path: string): void {
  const outcomes = readOutcomes(path);
  if (outcomes.length === 0) throw new Error(`There are no results in ${path}. Run the benchmark with --json first.`);
  writeFileSync(inRepository("docs/performance.svg"), chartOf(outcomes));
  console.log("Wrote docs/performance.svg");
}

try {
  // A file of another kind is refused before the long runs.
  if (options.json) readOutcomes(options.json);
  if (options.jobs.length > 0) {
    console.log(`${setting.runtime} ${setting.version}, ${setting.hardware}; median and range of ${options.runs} runs`);
  }
  for (const name of options.jobs) await runJob(name);
  if (options.chart) drawChart(options.json ?? inRepository("bench/results.json"));
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}
// Servers that this process started end with it.
process.exit(0);
