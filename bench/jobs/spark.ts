import { addressOf, spark } from "../../tests/services/mod.ts";
import { journalEnv } from "../cassandra/load.ts";
import { type Contender, inRepository, type Job, script } from "../job.ts";
import { balancesCheck } from "../reference.ts";
import { connectorPeer } from "../spark/connector_peer.ts";

export default {
  title: "Balances from a Cassandra journal, on Spark with two cores (CPU time and memory of the first process only)",
  events: 2_000_000,
  async prepare(events) {
    const [env, { url, home }] = [await journalEnv(events), await addressOf(spark)];
    const ours = (name: string, master: string, more: Record<string, string>): Contender => ({
      name,
      command: script("cli/main.ts", "run", inRepository("bench/cassandra/pipeline.ts"), "--master", master),
      env: { ...env, ...more },
    });
    return {
      contenders: [
        ours("Tailrace, sum, on a running cluster", url, { BENCH_COMBINE: "1" }),
        ours("Tailrace, fold, on a running cluster", url, {}),
        ours("Tailrace, sum, local[2]", "local[2]", {
          BENCH_COMBINE: "1",
          SPARK_HOME: home,
          SPARK_LOCAL_IP: "127.0.0.1",
        }),
        await connectorPeer(env),
      ],
      check: balancesCheck(events),
    };
  },
} satisfies Job;
