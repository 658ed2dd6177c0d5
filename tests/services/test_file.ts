import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import process from "node:process";
import { scratchFolder } from "./daemon.ts";

export type Runtime = "deno" | "bun";

export interface FileResult {
  readonly passed: number;
  readonly failed: number;
  /** The names of the skipped tests. */
  readonly skipped: string[];
  readonly output: string;
}

const fileLimitMs = 600_000;

/** Runs one test file in a process group of its own, which is killed whole at the end, at a hang, or on `abort`. */
export async function runTestFile(runtime: Runtime, file: string, abort: AbortSignal): Promise<FileResult> {
  const scratch = scratchFolder("report");
  const report = `${scratch.path}/junit.xml`;
  const [command, ...args] = runtime === "deno"
    ? [process.execPath, "test", "-A", "--no-check", `--junit-path=${report}`]
    : ["bun", "test", `--timeout=${fileLimitMs}`, "--reporter=junit", `--reporter-outfile=${report}`];
  const child = spawn(command, [...args, file], { detached: true, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => output += text);

  const killGroup = (): void => {
    try {
      process.kill(-child.pid!, "SIGKILL");
    } catch { /* Nothing was left. */ }
  };
  const timer = setTimeout(() => {
    output += `\nKilled after ${fileLimitMs / 1000} s.\n`;
    killGroup();
  }, fileLimitMs);
  abort.addEventListener("abort", killGroup);
  child.once("exit", killGroup);
  try {
    const [code] = await once(child, "close");
    const counts = countTests(existsSync(report) ? readFileSync(report, "utf8") : "");
    const isEmpty = counts.passed + counts.failed + counts.skipped.length === 0;
    if (isEmpty) output += "\nNo test was reported.\n";
    // A file that crashes or does not load reports no failed test.
    return { ...counts, failed: Math.max(counts.failed, code !== 0 || isEmpty ? 1 : 0), output };
  } finally {
    clearTimeout(timer);
    abort.removeEventListener("abort", killGroup);
    scratch.remove();
  }
}

function countTests(junit: string): Omit<FileResult, "output"> {
  const counts = { passed: 0, failed: 0, skipped: [] as string[] };
  for (const testCase of junit.split('<testcase name="').slice(1)) {
    if (/<(failure|error)\b/.test(testCase)) counts.failed++;
    else if (testCase.includes("<skipped")) counts.skipped.push(unescapeXml(testCase.slice(0, testCase.indexOf('"'))));
    else counts.passed++;
  }
  return counts;
}

function unescapeXml(text: string): string {
  const entities: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };
  return text.replace(/&(\w+);/g, (whole, name) => entities[name] ?? whole);
}
