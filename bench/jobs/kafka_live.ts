import assert from "node:assert/strict";
import { addressOf, kafka } from "../../tests/services/mod.ts";
import { type Job, script } from "../job.ts";

export default {
  title: "Following a Kafka topic at 10,000 events a second",
  async prepare() {
    const { brokers } = await addressOf(kafka);
    return {
      contenders: [{ name: "Tailrace", command: script("bench/kafka/live.ts"), env: { BENCH_BROKER: brokers[0] } }],
      check(stdout) {
        const { missing, p50, p99, idlePercent } = JSON.parse(stdout);
        assert.equal(missing, 0);
        console.log(
          `From produce to sink: median ${p50} ms, p99 ${p99} ms. Idle: ${idlePercent.toFixed(1)}% of a core`,
        );
      },
    };
  },
} satisfies Job;
