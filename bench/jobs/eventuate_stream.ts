import assert from "node:assert/strict";
import { startLocation } from "../../tests/connectors/eventuate/akka/location.ts";
import { inRepository, type Job, script } from "../job.ts";

export default {
  title: "Replay from a replication endpoint on Akka remoting",
  events: 1_000_000,
  async prepare(events) {
    const env = { BENCH_PORT: String((await startLocation(["source", events], {}, [])).port) };
    const command = script("cli/main.ts", "run", inRepository("bench/eventuate/replay.ts"));
    return {
      contenders: [
        { name: "Tailrace", command, env },
        { name: "Held at 64 events a read", command, env: { ...env, BENCH_MOST: "64" } },
      ],
      check: (stdout) => assert.equal(Number(stdout), events * (events + 1) / 2),
    };
  },
} satisfies Job;
