// `deno task test`: runs each test file in a process of its own, against one set of servers.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { schedule } from "./schedule.ts";
import { startSupervisor, supervisorVariable } from "./services/supervisor.ts";
import { runTestFile } from "./services/test_file.ts";

const usage = `Usage: deno task test [--bun | --bun-all] [--jobs N] [FILTER...]
  FILTER    run only the test files whose path contains this
  --bun     run them on Bun as well as on Deno, apart from the slowest
  --bun-all run those too
  --jobs N  how many files run at once`;

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

function readArguments(): { bun: "none" | "most" | "all"; jobs: number; filters: string[] } {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        bun: { type: "boolean" },
        "bun-all": { type: "boolean" },
        jobs: { type: "string" },
        help: { type: "boolean" },
      },
    });
    if (values.help) {
      console.log(usage);
      process.exit(0);
    }
    const jobs = Number(values.jobs ?? Math.min(availableParallelism() + 1, 4));
    if (!Number.isInteger(jobs) || jobs < 1) throw new Error("--jobs takes a whole number from 1.");
    return { bun: values["bun-all"] ? "all" : values.bun ? "most" : "none", jobs, filters: positionals };
  } catch (error) {
    refuse(`${(error as Error).message}\n${usage}`);
  }
}

function findFiles(filters: string[]): string[] {
  const all = readdirSync("tests", { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".test.ts")).map((path) => `./tests/${path}`).sort();
  const unmatched = filters.find((filter) => !all.some((file) => file.includes(filter)));
  if (unmatched !== undefined) refuse(`No test file's path contains "${unmatched}".`);
  return all.filter((file) => filters.length === 0 || filters.some((filter) => file.includes(filter)));
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { bun, jobs, filters } = readArguments();
if (bun !== "none" && spawnSync("bun", ["--version"]).status !== 0) {
  refuse("--bun needs a working bun on the PATH. See https://bun.sh for how to install it.");
}
const queue = schedule(findFiles(filters), bun);

const supervisor = process.env[supervisorVariable] ? undefined : await startSupervisor();
if (supervisor) process.env[supervisorVariable] = supervisor.url;
const interruption = new AbortController();
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interruption.abort());

const total = { passed: 0, failed: 0, skipped: 0 };
const recap: string[] = [];

async function work(): Promise<void> {
  for (let next = queue.shift(); next; next = queue.shift()) {
    const started = performance.now();
    const { passed, failed, skipped, output } = await runTestFile(next.runtime, next.file, interruption.signal);
    if (interruption.signal.aborted) return;
    const label = `${next.file.slice(2)} on ${next.runtime}`;
    const seconds = ((performance.now() - started) / 1000).toFixed(1);
    console.log(`${failed > 0 ? "FAIL" : passed > 0 ? "ok  " : "skip"} ${label} (${seconds} s)`);
    if (failed > 0) {
      console.log(output);
      recap.push(`Failed: ${label}`);
    }
    recap.push(...skipped.map((name) => `Skipped: ${label}: ${name}`));
    total.passed += passed;
    total.failed += failed;
    total.skipped += skipped.length;
  }
}

try {
  await Promise.all(Array.from({ length: jobs }, work));
} finally {
  await supervisor?.close();
}
if (interruption.signal.aborted) recap.push("Interrupted before all tests had run.");
console.log(["", ...recap.sort()].join("\n"));
console.log(`${total.passed} passed, ${total.failed} failed, ${total.skipped} skipped`);
process.exit(interruption.signal.aborted ? 130 : total.failed > 0 ? 1 : 0);
