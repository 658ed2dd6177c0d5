import { addressOf, kafka } from "../../tests/services/mod.ts";
import { inRepository, type Job, script } from "../job.ts";
import { loadTopic } from "../kafka/load.ts";
import { balancesCheck } from "../reference.ts";

export default {
  title: "Balances from a Kafka topic",
  events: 4_000_000,
  async prepare(events) {
    const { brokers } = await addressOf(kafka);
    const env = { BENCH_BROKER: brokers[0], BENCH_TOPIC: await loadTopic(brokers, events), BENCH_EVENTS: `${events}` };
    const command = script("cli/main.ts", "run", inRepository("bench/kafka/pipeline.ts"));
    return {
      contenders: [
        { name: "Tailrace", command, env },
        { name: "Bare kafkajs", command: script("bench/kafka/bare_driver.ts"), env },
        { name: "Tailrace with a slow sink", command, env: { ...env, BENCH_SLOW: "1" } },
      ],
      check: balancesCheck(events),
    };
  },
} satisfies Job;
