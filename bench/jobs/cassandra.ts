import { journalEnv } from "../cassandra/load.ts";
import { inRepository, type Job, script } from "../job.ts";
import { balancesCheck } from "../reference.ts";

export default {
  title: "Balances from a Cassandra journal",
  events: 2_000_000,
  async prepare(events) {
    const env = await journalEnv(events);
    return {
      contenders: [
        { name: "Tailrace", command: script("cli/main.ts", "run", inRepository("bench/cassandra/pipeline.ts")), env },
        { name: "Bare cassandra-driver", command: script("bench/cassandra/bare_driver.ts"), env },
      ],
      check: balancesCheck(events),
    };
  },
} satisfies Job;
