import { addressOf, cassandra } from "../../tests/services/mod.ts";
import { loadJournal } from "../cassandra/load.ts";
import { inRepository, type Job, script } from "../job.ts";
import { balancesCheck } from "../reference.ts";

export default {
  title: "Balances from a Cassandra journal",
  events: 2_000_000,
  async prepare(events) {
    const address = await addressOf(cassandra);
    const env = {
      BENCH_NODE: `${address.host}:${address.port}`,
      BENCH_DATA_CENTER: address.localDataCenter,
      BENCH_KEYSPACE: await loadJournal(address, events),
    };
    return {
      contenders: [
        { name: "Tailrace", command: script("cli/main.ts", "run", inRepository("bench/cassandra/pipeline.ts")), env },
        { name: "Bare cassandra-driver", command: script("bench/cassandra/bare_driver.ts"), env },
      ],
      check: balancesCheck(events),
    };
  },
} satisfies Job;
