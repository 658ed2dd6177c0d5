import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import process from "node:process";
import { type Contender, inRepository } from "./job.ts";

/** What one process cost. CPU time and memory come from /proc, and are NaN without it. */
export interface Measurement {
  readonly seconds: number;
  readonly cpuSeconds: number;
  readonly peakMb: number;
  readonly stdout: string;
}

const TICKS_PER_SECOND = 100;

/** Runs a contender from start to exit. Only one may run at a time. */
export async function measure({ name, command: [program, ...args], env }: Contender): Promise<Measurement> {
  const cpuBefore = childrenCpuSeconds();
  const started = performance.now();
  const child = spawn(program, args, { cwd: inRepository(""), env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => output.stdout += text);
  child.stderr.setEncoding("utf8").on("data", (text) => output.stderr += text);
  let peakMb = NaN;
  const sampler = setInterval(() => {
    peakMb = Number(/VmHWM:\s*(\d+)/.exec(procFile(`${child.pid}/status`))?.[1]) / 1024 || peakMb;
  }, 20);
  const [code] = await once(child, "close").finally(() => clearInterval(sampler));
  const seconds = (performance.now() - started) / 1000;
  if (code !== 0) throw new Error(`${name} ended with code ${code}:\n${output.stderr}`);
  return { seconds, cpuSeconds: childrenCpuSeconds() - cpuBefore, peakMb, stdout: output.stdout };
}

function childrenCpuSeconds(): number {
  const [user, system] = procFile("self/stat").split(") ").at(-1)!.split(" ").slice(13, 15);
  return (Number(user) + Number(system)) / TICKS_PER_SECOND;
}

function procFile(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch {
    return "";
  }
}
