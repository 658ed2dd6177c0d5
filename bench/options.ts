import { readdirSync } from "node:fs";
import process from "node:process";
import { parseArgs } from "node:util";
import { messageOf } from "../core/errors.ts";
import { inRepository } from "./job.ts";
import { targets } from "./targets.ts";

/** What the command line asks for. */
export interface Options {
  readonly jobs: ReadonlyArray<string>;
  readonly events: number | undefined;
  readonly runs: number;
  readonly growth: boolean;
  /** Parts of names, in lower case. */
  readonly only: ReadonlyArray<string> | undefined;
  readonly json: string | undefined;
  readonly chart: boolean;
}

const main = [...new Set(targets.map((target) => target.job))];
const others = readdirSync(inRepository("bench/jobs")).map((file) => file.replace(/\.ts$/, ""))
  .filter((name) => !main.includes(name)).sort();
const usage = `Usage: deno task bench [JOB...] [OPTION...]
  --all         Run every job
  --events N    The size, in place of each job's own
  --runs N      Counted runs of each contender (3)
  --no-growth   Leave out the runs at a tenth of the size
  --only A,B    Run the first contender, and those whose names hold A or B
  --json FILE   Save the results, replacing those of the same job and runtime
  --chart       Draw docs/performance.svg from that file (bench/results.json); runs only the jobs you name
Jobs that run by default: ${main.join(", ")}
Other jobs: ${others.join(", ")}`;

/** Ends the process after `--help` or a mistake. */
export function readOptions(): Options {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        all: { type: "boolean" },
        events: { type: "string" },
        runs: { type: "string", default: "3" },
        "no-growth": { type: "boolean" },
        only: { type: "string", multiple: true },
        json: { type: "string" },
        chart: { type: "boolean", default: false },
        help: { type: "boolean" },
      },
    });
    if (values.help) {
      console.log(usage);
      process.exit(0);
    }
    const known = [...main, ...others];
    const unknown = positionals.find((name) => !known.includes(name));
    if (unknown !== undefined) throw new Error(`There is no job "${unknown}"`);
    const jobs = values.all ? known : positionals.length > 0 || values.chart ? positionals : main;
    if (values.chart && jobs.length > 0 && values.json === undefined) {
      throw new Error("The chart is drawn from saved results. Add --json bench/results.json");
    }
    return {
      jobs,
      events: values.events === undefined ? undefined : count("--events", values.events, 10),
      runs: count("--runs", values.runs, 1),
      growth: !values["no-growth"],
      only: values.only?.flatMap((list) => list.toLowerCase().split(",")).map((part) => part.trim()).filter(Boolean),
      json: values.json,
      chart: values.chart,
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
