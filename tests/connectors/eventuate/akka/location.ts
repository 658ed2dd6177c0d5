import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { compileJava, jvmTools, quickStartFlags, resolveJars } from "../../../services/jvm.ts";
import { serviceTest } from "../../../services/mod.ts";

/** Starts Location.java, which ends with this process at the latest. `settings` override Akka's. */
export async function startLocation(args, settings = {}, flags = quickStartFlags) {
  const jars = await resolveJars("akka-remote", ["com.typesafe.akka:akka-remote_2.12:2.5.7"]);
  const classPath = await compileJava("location", [fileURLToPath(new URL("Location.java", import.meta.url))], jars);
  const properties = Object.entries(settings).map(([name, value]) => `-Dakka.remote.${name}=${value}`);
  const child = spawn("java", [...flags, ...properties, "-cp", classPath, "Location", ...args.map(String)]);
  const exited = once(child, "exit");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => output += text);
  const waitFor = async (pattern) => {
    for (const deadline = Date.now() + 60_000; !pattern.test(output); await sleep(20)) {
      assert.ok(Date.now() < deadline && child.exitCode === null, `No ${pattern} in:\n${output.slice(-3000)}`);
    }
    return pattern.exec(output);
  };
  return {
    port: Number((await waitFor(/^port (\d+)$/m))[1]),
    waitFor,
    lines: () => output.split("\n"),
    append: (padding = 0) => child.stdin.write(`${padding}\n`),
    kill: () => (child.kill("SIGKILL"), exited),
  };
}

/** A test that can start locations, which are killed at its end. */
export function locationTest(name, body) {
  serviceTest(name, [{ name: "Akka remoting", tools: [...jvmTools, "javac"] }], async () => {
    const started = [];
    try {
      await body(async (...call) => (started.push(await startLocation(...call)), started.at(-1)));
    } finally {
      await Promise.all(started.map((location) => location.kill()));
    }
  });
}
