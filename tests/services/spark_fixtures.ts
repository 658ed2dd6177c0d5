import { execFileSync } from "node:child_process";
import { serviceTest } from "./harness.ts";
import spark, { type SparkAddress } from "./servers/spark.ts";
import type { Service } from "./service.ts";
import { addressOf } from "./supervisor.ts";

/** A test on the shared cluster. `others` are the services that it also needs. */
export function sparkTest(name: string, body: (address: SparkAddress) => Promise<void>, others: Service[] = []): void {
  serviceTest(name, [spark, ...others], async () => body(await addressOf(spark)));
}

/** The process ids of this cluster's executors. A worker replaces one that is killed. */
export function executorPids(address: SparkAddress): number[] {
  return execFileSync("ps", ["-A", "-ww", "-o", "pid=", "-o", "args="], { encoding: "utf8", maxBuffer: 1 << 26 })
    .split("\n")
    .filter((line) => line.includes("CoarseGrainedExecutorBackend") && line.includes(`tmpdir=${address.folder} `))
    .map((line) => Number.parseInt(line));
}
