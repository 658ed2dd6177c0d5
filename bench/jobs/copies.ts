import assert from "node:assert/strict";
import { costly } from "../copies/work.ts";
import { inRepository, type Job, script } from "../job.ts";

export default {
  title: "A CPU-bound job",
  events: 4_000_000,
  prepare(events) {
    let expected = 0;
    for (let n = 0; n < events; n++) expected += costly(n);
    const contender = (copies: string) => ({
      name: `--copies ${copies}`,
      command: script("cli/main.ts", "run", inRepository("bench/copies/pipeline.ts"), "--copies", copies),
      env: { BENCH_EVENTS: `${events}` },
    });
    return Promise.resolve({
      contenders: [contender("2"), contender("1")],
      check: (stdout: string) => assert.equal(Number(stdout), expected),
    });
  },
} satisfies Job;
