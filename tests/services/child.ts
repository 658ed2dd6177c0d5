import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import process from "node:process";
import { fileURLToPath } from "node:url";

export interface ChildOptions {
  readonly cwd?: string;
  /** Added to this process's environment. */
  readonly env?: Record<string, string>;
  /** Written to standard input, which is then closed. `spawnScript` leaves it open when this is absent. */
  readonly input?: string | Uint8Array;
  /** When the child is killed for hanging. Two minutes by default. */
  readonly timeoutMs?: number;
}

export interface Outcome {
  readonly code: number | null;
  readonly signal: string | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface LiveChild {
  readonly child: ChildProcessWithoutNullStreams;
  readonly outcome: Promise<Outcome>;
  /** Resolves once either output matches, and rejects if the child ends first. */
  waitFor(pattern: RegExp): Promise<void>;
}

const inRepository = (path: string): string => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const runArguments = process.versions.bun ? ["run"] : ["run", "-A", "--quiet", "--config", inRepository("deno.json")];

/** Starts a script on the runtime that runs this test. */
export function spawnScript(script: string | URL, args: string[] = [], options: ChildOptions = {}): LiveChild {
  const path = script instanceof URL ? fileURLToPath(script) : script;
  const child = spawn(process.execPath, [...runArguments, path, ...args], {
    cwd: options.cwd,
    env: { ...process.env, NO_COLOR: "1", TAILRACE_PROGRESS_SECONDS: "3600", ...options.env },
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.setEncoding("utf8").on("data", (text) => output.stdout += text);
  child.stderr.setEncoding("utf8").on("data", (text) => output.stderr += text);
  // A child may exit without reading its input.
  child.stdin.on("error", () => {});
  if (options.input !== undefined) child.stdin.end(options.input);
  const timer = setTimeout(() => child.kill("SIGKILL"), options.timeoutMs ?? 120_000);
  const outcome = once(child, "close").then(([code, signal]) => ({ code, signal, ...output }))
    .finally(() => clearTimeout(timer));

  const waitFor = (pattern: RegExp): Promise<void> =>
    new Promise((resolve, reject) => {
      const check = (): void => {
        if (!pattern.test(output.stdout) && !pattern.test(output.stderr)) return;
        for (const stream of [child.stdout, child.stderr]) stream.off("data", check);
        resolve();
      };
      for (const stream of [child.stdout, child.stderr]) stream.on("data", check);
      check();
      outcome.then(({ stderr }) => reject(new Error(`The child ended before printing ${pattern}:\n${stderr}`)), reject);
    });
  return { child, outcome, waitFor };
}

/** Runs a script to its end. */
export function runScript(script: string | URL, args: string[] = [], options: ChildOptions = {}): Promise<Outcome> {
  return spawnScript(script, args, { input: "", ...options }).outcome;
}

/** Starts the `tailrace` command. */
export function spawnCli(args: string[], options?: ChildOptions): LiveChild {
  return spawnScript(inRepository("cli/main.ts"), args, options);
}

/** Runs the `tailrace` command to its end. */
export function runCli(args: string[], options?: ChildOptions): Promise<Outcome> {
  return runScript(inRepository("cli/main.ts"), args, options);
}
