import { setTimeout as sleep } from "node:timers/promises";
import { serviceTest, uniqueName } from "./harness.ts";
import kafka from "./servers/kafka.ts";
import { addressOf } from "./supervisor.ts";

/** Creates a topic with a new name, and waits until every partition answers. */
export async function createTopic(brokers, numPartitions = 1, config = {}, replicationFactor = 1) {
  const { default: kafkajs } = await import("kafkajs");
  // For its patch of the timer that kafkajs leaves spinning.
  await import("../../connectors/kafka/client/driver.ts");
  const topic = uniqueName();
  const admin = new kafkajs.Kafka({ brokers, connectionTimeout: 10_000, logLevel: kafkajs.logLevel.NOTHING }).admin();
  await admin.connect();
  try {
    const configEntries = Object.entries(config).map(([name, value]) => ({ name, value: String(value) }));
    await admin.createTopics({
      waitForLeaders: false,
      topics: [{ topic, numPartitions, replicationFactor, configEntries }],
    });
    for (let tries = 1;; tries++) {
      try {
        await admin.fetchTopicOffsets(topic);
        return topic;
      } catch (error) {
        if (tries === 100) throw error;
        await sleep(50);
      }
    }
  } finally {
    await admin.disconnect();
  }
}

/** A test on the shared broker. */
export function kafkaTest(name, body) {
  serviceTest(name, [kafka], async () => {
    const { brokers } = await addressOf(kafka);
    await body({ brokers, topic: (partitions, config) => createTopic(brokers, partitions, config) });
  });
}

/** Lends kafkajs's own client and cluster, and ends all their sockets afterwards. */
export async function withKafkajs(brokers, work) {
  const { createDriver } = await import("../../connectors/kafka/client/driver.ts");
  const { settingsOf } = await import("../../connectors/kafka/settings.ts");
  const driver = createDriver(settingsOf({ brokers }));
  try {
    return await work(driver);
  } finally {
    driver.close();
  }
}
