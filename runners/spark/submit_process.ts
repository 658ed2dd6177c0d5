import { spawn } from "node:child_process";
import process from "node:process";

const KEPT_CHARACTERS = 64_000;
/** How long Spark has to give its executors back before it is killed. */
const GRACE_MS = 15_000;

/** Waits for its input to close, which happens however this process dies, and then ends a process group. */
const watcherScript = (group: number): string =>
  `const send = (signal) => { try { process.kill(${-group}, signal); } catch { process.exit(); } };
  process.stdin.on("end", () => {
    send("SIGTERM");
    setInterval(() => send(0), 100);
    setTimeout(() => { send("SIGKILL"); process.exit(); }, ${GRACE_MS});
  }).resume();`;

/** A run of spark-submit. */
export interface SubmitProcess {
  /** Says how it ended, as in "code 1". Never rejects. */
  readonly ended: Promise<string>;
  /** The last whole lines of both outputs. */
  output(): string;
  stop(): Promise<void>;
}

/** Starts a program in its own process group, out of reach of the terminal's Ctrl-C, to end with this process. */
export function launch(program: string, args: ReadonlyArray<string>, env: NodeJS.ProcessEnv): SubmitProcess {
  const child = spawn(program, args, { env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  const watcher = child.pid === undefined ? undefined : spawn(
    process.execPath,
    [...process.versions.deno ? ["eval", "--no-config"] : ["-e"], watcherScript(child.pid)],
    { detached: true, stdio: ["pipe", "ignore", "ignore"] },
  ).on("error", () => {});

  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding("utf8").on("data", (text: string) => {
      output += text;
      // Half a line could hold half a secret, which would not be recognised.
      if (output.length > 2 * KEPT_CHARACTERS) output = output.slice(-KEPT_CHARACTERS).replace(/^.*/, "");
    });
  }

  let running = true;
  const ended = new Promise<string>((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("close", (code, signal) => resolve(signal ?? `code ${code}`));
  }).finally(() => {
    running = false;
    watcher?.kill("SIGKILL");
  });
  const send = (signal: NodeJS.Signals): void => {
    try {
      if (running && child.pid !== undefined) process.kill(-child.pid, signal);
    } catch {
      // The group has just ended.
    }
  };
  return {
    ended,
    output: () => output,
    async stop() {
      send("SIGTERM");
      const timer = setTimeout(() => send("SIGKILL"), GRACE_MS);
      await ended;
      clearTimeout(timer);
    },
  };
}
