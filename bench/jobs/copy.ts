import { execFileSync } from "node:child_process";
import process from "node:process";
import { addressOf, cassandra } from "../../tests/services/mod.ts";
import { loadJournal } from "../cassandra/load.ts";
import { inRepository, type Job, script } from "../job.ts";
import { balancesCheck } from "../reference.ts";

export default {
  title: "Copy a Cassandra journal to a new keyspace",
  events: 1_000_000,
  async prepare(events) {
    const address = await addressOf(cassandra);
    const env = { BENCH_NODE: `${address.host}:${address.port}`, BENCH_KEYSPACE: await loadJournal(address, events) };
    const checkBalances = balancesCheck(events);
    return {
      contenders: [{ name: "Tailrace", command: script("bench/cassandra/copy.ts"), env }],
      check(stdout) {
        const copy = stdout.trim();
        const run = ([program, ...args]: string[]): string =>
          execFileSync(program, args, {
            env: { ...process.env, ...env, BENCH_KEYSPACE: copy },
            encoding: "utf8",
            maxBuffer: 1 << 30,
            stdio: "pipe",
          });
        checkBalances(run(script("cli/main.ts", "run", inRepository("bench/cassandra/pipeline.ts"))));
        run(script("bench/cassandra/copy.ts", copy));
      },
    };
  },
} satisfies Job;
