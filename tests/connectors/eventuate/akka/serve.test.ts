import assert from "node:assert/strict";
import process from "node:process";
import { freePorts, runCli, scratchFolder, spawnCli } from "../../../services/mod.ts";
import { sqliteLog } from "../support.ts";
import { range } from "../../../support/pipelines.ts";
import { locationTest } from "./location.ts";

locationTest("real Akka replicates from the serve command, which in turn replicates from real Akka", async (start) => {
  const { path, remove } = scratchFolder("serve");
  const ours = sqliteLog(`${path}/logs.db`, "Ours_default");
  const url = `eventuate+sqlite:${path}/logs.db?log=Ours_default`;
  const source = await start(["source", 0]);
  // Together they are larger than a frame.
  await ours.write(range(100).map((n) => ({ payload: `own-${n + 1}`.padEnd(5000) })));
  const [port] = await freePorts(0);
  const server = spawnCli([
    "serve",
    url,
    "--port",
    `${port}`,
    "--replicate-from",
    `eventuate://127.0.0.1:${source.port}/default`,
  ]);
  try {
    await server.waitFor(/Serving/);
    const reader = await start(["reader", `akka.tcp://location@localhost:${port}`]);
    await reader.waitFor(/waiting at 100/);
    await ours.write([{ payload: "later" }]);
    await reader.waitFor(/waiting at 101/);
    source.append();
    await reader.waitFor(/waiting at 102/);
    assert.deepEqual(reader.lines().filter((line) => /^(event|endpoint)/.test(line)), [
      "endpoint Ours default 100",
      ...range(100).map((n) => `event ${n + 1} Ours_default=${n + 1} own-${n + 1}`),
      "event 101 Ours_default=101 later",
      "event 102 Jvm_default=1 event-1",
    ]);
    const report = JSON.parse((await runCli(["inspect", `eventuate://127.0.0.1:${port}/default`, "--json"])).stdout);
    assert.deepEqual([report.events, report.facts], [102, {
      logId: "Ours_default",
      firstSequenceNr: 1,
      lastSequenceNr: 102,
    }]);
    process.kill(server.child.pid, "SIGTERM");
    assert.equal((await server.outcome).code, 0);
  } finally {
    server.child.kill("SIGKILL");
    remove();
  }
});
