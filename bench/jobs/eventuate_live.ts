import assert from "node:assert/strict";
import { type Job, script } from "../job.ts";

export default {
  title: "Following a replication endpoint",
  prepare: () =>
    Promise.resolve({
      contenders: [{ name: "Tailrace", command: script("bench/eventuate/live.ts") }],
      check(stdout) {
        const delays: number[] = JSON.parse(stdout);
        assert.equal(delays.length, 300);
        console.log(`From append to sink: median ${delays[150]} ms, longest ${delays.at(-1)} ms`);
      },
    }),
} satisfies Job;
