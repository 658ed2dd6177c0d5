import { type Job, script } from "../job.ts";
import { onTopic } from "../kafka/contest.ts";
import { javaConsumer } from "../kafka/java_peer.ts";

export default {
  title: "Balances from a Kafka topic",
  events: 4_000_000,
  async prepare(events) {
    const { plain, check } = await onTopic(events);
    return {
      contenders: [
        plain,
        { ...plain, name: "Bare kafkajs", command: script("bench/kafka/bare_driver.ts") },
        {
          ...plain,
          name: "Java consumer with Jackson",
          command: await javaConsumer("bench/kafka/ConsumerBalances.java"),
        },
      ],
      check,
    };
  },
} satisfies Job;
