import assert from "node:assert/strict";
import { type Job, script } from "../job.ts";

export default {
  title: "Five pure steps in memory",
  events: 50_000_000,
  prepare(events) {
    let expected = 0;
    for (let n = 0; n < events; n += 2) {
      const value = (n * 3 + 7) % 1000;
      if (value >= 100) expected += value;
    }
    return Promise.resolve({
      contenders: [
        { name: "Tailrace", command: script("bench/steps/pipeline.ts", `${events}`) },
        { name: "Effect Stream", command: script("bench/steps/effect_stream.ts", `${events}`) },
      ],
      check: (stdout: string) => assert.equal(Number(stdout), expected),
    });
  },
} satisfies Job;
