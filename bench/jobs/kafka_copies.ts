import type { Contender, Job } from "../job.ts";
import { onTopic } from "../kafka/contest.ts";

export default {
  title: "Balances from a Kafka topic, on two threads",
  events: 4_000_000,
  async prepare(events) {
    const { plain, check } = await onTopic(events);
    const pair = (step: string, more: Record<string, string>): Contender[] => {
      const [env, versus] = [{ ...plain.env, ...more }, `${step}, --copies 2`];
      return [
        { name: versus, command: [...plain.command, "--copies", "2"], env, versus },
        { name: `${step}, one thread`, command: plain.command, env, versus },
      ];
    };
    return { contenders: [...pair("sum", { BENCH_COMBINE: "1" }), ...pair("fold", {})], check };
  },
} satisfies Job;
