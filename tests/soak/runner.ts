// One pipeline as a series of `tailrace run` processes, and what the latest of them uses.
import { appendFileSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { LiveChild } from "../services/child.ts";
import { loopback } from "../services/daemon.ts";
import { freePorts, spawnCli } from "../services/mod.ts";
import type { Places } from "./servers.ts";

const SCRIPT = fileURLToPath(new URL("./pipelines.ts", import.meta.url));
const SAMPLE_EVERY_MS = 2000;
const START_LIMIT_MS = 180_000;
const STOP_LIMIT_MS = 60_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export interface Sample {
  readonly megabytes: number;
  readonly descriptors: number;
  readonly threads: number;
}

export interface RunnerOptions {
  readonly name: string;
  readonly copies: number;
  readonly places: Places;
  /** Gets the runner's messages and samples. */
  readonly logFolder: string;
  /** Called when a process exits by itself. */
  readonly fail: (error: Error) => void;
}

export class Runner {
  readonly name: string;
  /** Of the latest process, from when it was ready. */
  samples: Sample[] = [];
  readonly #options: RunnerOptions;
  #live: LiveChild | undefined;

  constructor(options: RunnerOptions) {
    this.name = options.name;
    this.#options = options;
  }

  /** Waits until the run is under way, since a server that is away at the start is not waited for. */
  async start(): Promise<void> {
    const { name, copies, places, logFolder, fail } = this.#options;
    const [port] = await freePorts(0);
    const live = this.#live = spawnCli(["run", SCRIPT, "--name", name, `--copies=${copies}`, `--metrics=${port}`], {
      env: { TAILRACE_SOAK_ORDERS: JSON.stringify({ name, places }), TAILRACE_PROGRESS_SECONDS: "10" },
      timeoutMs: LONGEST_TIMER_MS,
    });
    // Also for a process that starts while the soak run is ending.
    const kill = (): void => void live.child.kill("SIGKILL");
    process.once("exit", kill);
    live.child.once("exit", () => process.off("exit", kill));
    const log = (text: string) => appendFileSync(join(logFolder, `${name}.log`), `${new Date().toJSON()} ${text}`);
    log(`Process ${live.child.pid} starts\n`);
    live.child.stderr.on("data", log);
    live.outcome.then(({ code, signal, stderr }) => {
      if (this.#live === live) fail(new Error(`${name} exited by itself (${code ?? signal}):\n${stderr.slice(-2000)}`));
    }, fail);

    for (const deadline = Date.now() + START_LIMIT_MS; !await isReady(port); await sleep(250)) {
      if (Date.now() > deadline) throw new Error(`${name} was not ready after ${START_LIMIT_MS / 1000} s`);
    }
    this.samples = [];
    const sampling = setInterval(() => {
      const sample = this.#live === live ? sampleOf(live.child.pid!) : undefined;
      if (sample === undefined) return clearInterval(sampling);
      this.samples.push(sample);
      log(`${JSON.stringify(sample)}\n`);
    }, SAMPLE_EVERY_MS);
  }

  /** After SIGTERM the process must exit with 0, or with 143 if it had to drop the work in hand. */
  async end(signal: "SIGTERM" | "SIGKILL"): Promise<void> {
    const live = this.#live;
    if (live === undefined) return;
    this.#live = undefined;
    // After `child.kill`, Deno reports the signal in place of the exit code.
    process.kill(live.child.pid!, signal);
    const overdue = setTimeout(() => live.child.kill("SIGKILL"), STOP_LIMIT_MS);
    const { code, stderr } = await live.outcome.finally(() => clearTimeout(overdue));
    if (signal === "SIGTERM" && code !== 0 && code !== 143) {
      throw new Error(`${this.name} did not stop well at SIGTERM (${code ?? "killed"}):\n${stderr.slice(-2000)}`);
    }
  }
}

async function isReady(port: number): Promise<boolean> {
  const response = await fetch(`http://${loopback}:${port}/ready`).catch(() => undefined);
  await response?.body?.cancel();
  return response?.ok === true;
}

/** Nothing, if the process has gone. */
function sampleOf(pid: number): Sample | undefined {
  try {
    const status = readFileSync(`/proc/${pid}/status`, "utf8");
    const field = (name: string): number => Number(status.match(new RegExp(`^${name}:\\s+(\\d+)`, "m"))![1]);
    const descriptors = readdirSync(`/proc/${pid}/fd`).length;
    return { megabytes: Math.round(field("VmRSS") / 1024), descriptors, threads: field("Threads") };
  } catch {
    return undefined;
  }
}
