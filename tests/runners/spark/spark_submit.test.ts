import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { runCli, sparkTest } from "../../services/mod.ts";
import { inFolder } from "./support.ts";

sparkTest(
  "another master gets a Connect server from spark-submit, and executors get the runtime",
  (spark) =>
    inFolder(async (cwd) => {
      writeFileSync(
        `${cwd}/job.ts`,
        `import process from "node:process";
      import { Pipeline } from "tailrace";
      export default Pipeline.from([1]).pipe(Pipeline.map(() => process.execPath));`,
      );
      const options = ["--conf", "spark.executorEnv.UNUSED=1", "--driver-java-options", "-XX:TieredStopAtLevel=1"];
      const { code, stdout, stderr } = await runCli([
        "run",
        "job.ts",
        "--master",
        "local[2]",
        "--runtime",
        "ship",
        ...options,
      ], {
        cwd,
        env: { SPARK_HOME: spark.home, SPARK_LOCAL_IP: "127.0.0.1", SPARK_LOCAL_DIRS: cwd },
        timeoutMs: 400_000,
      });
      assert.equal(code, 0, stderr);
      const runtime = JSON.parse(stdout);
      assert.match(runtime, /\/(deno|bun)-[0-9a-f]{12}$/);
    }),
);
