import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import process from "node:process";
import { parseArgs } from "node:util";
import { messageOf } from "../core/errors.ts";
import { type Contest, inRepository, type Job } from "./job.ts";
import { measure, type Measurement } from "./measure.ts";
import { growthOf, type Results, tableOf } from "./report.ts";

const known = readdirSync(inRepository("bench/jobs")).map((file) => file.replace(/\.ts$/, "")).sort();
const usage = `Usage: deno task bench [JOB...] [--events N] [--runs N] [--no-growth]\nJobs: ${known.join(", ")}`;

function readArguments(): { names: string[]; events: number | undefined; runs: number; growth: boolean } {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        events: { type: "string" },
        runs: { type: "string", default: "3" },
        "no-growth": { type: "boolean" },
        help: { type: "boolean" },
      },
    });
    if (values.help) {
      console.log(usage);
      process.exit(0);
    }
    const unknown = positionals.find((name) => !known.includes(name));
    if (unknown !== undefined) throw new Error(`There is no job "${unknown}"`);
    return {
      names: positionals.length > 0 ? positionals : known,
      events: values.events === undefined ? undefined : count("--events", values.events, 10),
      runs: count("--runs", values.runs, 1),
      growth: !values["no-growth"],
    };
  } catch (error) {
    console.error(`${messageOf(error)}\n${usage}`);
    process.exit(2);
  }
}

function count(option: string, text: string, least: number): number {
  if (Number.isSafeInteger(Number(text)) && Number(text) >= least) return Number(text);
  throw new Error(`${option} takes a whole number, ${least} or more`);
}

/** Turn 0 warms the server and the caches, and is not counted. Who goes first alternates. */
async function compete({ contenders, check }: Contest, turns: number): Promise<Results> {
  const results = contenders.map((contender) => ({ ...contender, runs: [] as Measurement[] }));
  for (let turn = 0; turn <= turns; turn++) {
    for (const contender of turn % 2 === 0 ? results : results.toReversed()) {
      const run = await measure(contender);
      try {
        check(run.stdout);
      } catch (error) {
        throw new Error(`${contender.name} gave a wrong answer: ${messageOf(error)}`);
      }
      console.error(`  ${turn === 0 ? "warm-up" : `run ${turn}`}, ${contender.name}: ${run.seconds.toFixed(2)} s`);
      if (turn > 0) contender.runs.push(run);
    }
  }
  return results;
}

async function runJob(job: Job, events: number | undefined, runs: number): Promise<void> {
  const at = async (size: number): Promise<Results> => {
    const results = await compete(await job.prepare(size), runs);
    console.log(`\n${job.title}${size > 0 ? `, ${size.toLocaleString("en")} events` : ""}\n\n${tableOf(results)}\n`);
    return results;
  };
  if (job.events === undefined) return void await at(0);
  const full = events ?? job.events;
  if (!growth) return void await at(full);
  console.log(growthOf(await at(Math.round(full / 10)), await at(full)));
}

const { names, events, runs, growth } = readArguments();
const runtime = process.versions.bun ? `Bun ${process.versions.bun}` : `Deno ${process.versions.deno}`;
console.log(`${runtime}, ${availableParallelism()} cores of ${cpus()[0]?.model}; median and range of ${runs} runs`);
try {
  for (const name of names) await runJob((await import(`./jobs/${name}.ts`)).default, events, runs);
} catch (error) {
  console.error(messageOf(error));
  process.exit(1);
}
// Servers that this process started end with it.
process.exit(0);
