import { journalEnv } from "../cassandra/load.ts";
import { inRepository, type Job, script } from "../job.ts";
import { balancesCheck } from "../reference.ts";

const QUERY = "SELECT event.account AS key, sum(event.amount) AS value FROM events " +
  "WHERE type = 'bank.Deposited' GROUP BY event.account";

export default {
  title: "Balances from a Cassandra journal, by SQL",
  events: 2_000_000,
  async prepare(events) {
    const env = await journalEnv(events);
    const journal = `cassandra://${env.BENCH_NODE}/${env.BENCH_KEYSPACE}`;
    const reference = script("cli/main.ts", "run", inRepository("bench/cassandra/pipeline.ts"));
    return {
      contenders: [
        { name: "tailrace sql", command: script("cli/main.ts", "sql", journal, QUERY, "--json") },
        { name: "Reference job", command: reference, env },
      ],
      check: balancesCheck(events),
    };
  },
} satisfies Job;
