import assert from "node:assert/strict";
import { addressOf, spark } from "../../tests/services/mod.ts";
import { type Contender, inRepository, type Job, script } from "../job.ts";

export default {
  title: "The fixed costs of a run on a running Spark cluster. An epoch costs a tenth of the last two rows' difference",
  async prepare() {
    const { url } = await addressOf(spark);
    const command = script(
      "cli/main.ts",
      "run",
      inRepository("bench/spark/fixed.ts"),
      "--master",
      url,
      "--epoch-ms",
      "20",
    );
    const run = (name: string, env: Record<string, string>, ...flags: string[]): Contender => ({
      name,
      command: [...command, ...flags],
      env,
    });
    return {
      contenders: [
        run("One value", {}),
        run("One value, shipping the runtime", {}, "--runtime", "ship"),
        run("One value, with a shuffle", { BENCH_SHUFFLE: "1" }),
        run("1 epoch with a shuffle and state", { BENCH_SHUFFLE: "1", BENCH_EPOCHS: "1" }),
        run("11 such epochs", { BENCH_SHUFFLE: "1", BENCH_EPOCHS: "11" }),
      ],
      check: (stdout: string) => assert.match(stdout.trimEnd().split("\n").at(-1)!, /^(1|{"key":"all","value":11?})$/),
    };
  },
} satisfies Job;
