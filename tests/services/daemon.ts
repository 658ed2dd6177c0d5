import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from "node:fs";
import { type AddressInfo, connect, createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const loopback = "127.0.0.1";
const startLimitMs = 180_000;

/** A server process that dies with the process that started it. */
export interface Daemon {
  /** Sends the signal and waits for the exit. */
  end(signal: "SIGTERM" | "SIGKILL"): Promise<void>;
}

/** Starts a server, logging to `server.log` in `folder`, and waits until `isReady`. */
export async function startDaemon(
  options: { name: string; command: string; args: string[]; folder: string; isReady: () => Promise<boolean> },
): Promise<Daemon> {
  const logPath = join(options.folder, "server.log");
  const log = openSync(logPath, "a");
  const child = spawn(options.command, options.args, { cwd: options.folder, stdio: ["ignore", log, log] });
  await once(child, "spawn").finally(() => closeSync(log));
  const cancelKill = whenOrphaned('kill -9 "$1"', String(child.pid));
  let running = true;
  const exited = once(child, "exit").then(() => {
    running = false;
    cancelKill();
  });
  const end: Daemon["end"] = async (signal) => {
    if (!running) return;
    child.ref();
    child.kill(signal);
    await exited;
  };
  const deadline = Date.now() + startLimitMs;
  while (!(await options.isReady())) {
    if (!running || Date.now() > deadline) {
      await end("SIGKILL");
      throw new Error(`${options.name} did not start. Its log ends:\n${readFileSync(logPath, "utf8").slice(-4000)}`);
    }
    await sleep(100);
  }
  child.unref();
  return { end };
}

/** A temporary folder that goes at `remove`, or when this process dies. */
export function scratchFolder(name: string): { path: string; remove(): void } {
  const path = mkdtempSync(join(tmpdir(), `tailrace-${name}-`));
  const cancelRemoval = whenOrphaned('sleep 1; rm -rf "$1"', path);
  return {
    path,
    remove() {
      rmSync(path, { recursive: true, force: true });
      cancelRemoval();
    },
  };
}

/** Exit handlers miss SIGKILL and crashes; a shell that waits for its input pipe to close does not. */
function whenOrphaned(script: string, argument: string): () => void {
  const watcher = spawn("/bin/sh", ["-c", `read -r _; ${script}`, "sh", argument], {
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  watcher.unref();
  (watcher.stdin as { unref?(): void }).unref?.();
  return () => void watcher.kill("SIGKILL");
}

/** Runs a program to its end; a failure carries its output. */
export async function runTool(command: string, args: string[], cwd: string): Promise<void> {
  const child = spawn(command, args, { cwd, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => output += chunk);
  const [code] = await once(child, "close");
  if (code !== 0) throw new Error(`${command} failed:\n${output.slice(-4000)}`);
}

/** One distinct free loopback port for each wish: that port if it is free, any other if it is taken or 0. */
export async function freePorts(...wishes: number[]): Promise<number[]> {
  const held: Server[] = [];
  for (const wish of wishes) held.push(await listen(wish).catch(() => listen(0)));
  const ports = held.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(held.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

function listen(port: number): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer().once("error", reject);
    server.listen(port, loopback, () => resolve(server));
  });
}

/** Whether something listens on this loopback port. */
export function accepts(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, loopback).once("error", () => resolve(false)).once("connect", () => {
      socket.destroy();
      resolve(true);
    });
  });
}
