import type { Job } from "../job.ts";
import { onTopic } from "../kafka/contest.ts";

export default {
  title: "Balances from a Kafka topic, held back by a slow sink",
  events: 4_000_000,
  async prepare(events) {
    const { plain, check } = await onTopic(events);
    return { contenders: [{ ...plain, env: { ...plain.env, BENCH_SLOW: "1" } }], check };
  },
} satisfies Job;
