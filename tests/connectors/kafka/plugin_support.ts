import { Buffer } from "node:buffer";
import kafkajs from "kafkajs";
// For its patch of the timer that kafkajs leaves spinning.
import "../../../connectors/kafka/client/driver.ts";
import { uniqueName } from "../../services/mod.ts";

/** An event whose payload is text, as stored. */
export const stored = (persistenceId, sequenceNr) => ({
  persistenceId,
  sequenceNr,
  serializerId: 20,
  manifest: "",
  raw: Buffer.from(`${persistenceId}#${sequenceNr}`),
});

/** Appends values to partition 1 of a topic, which is made with two partitions if it is missing. */
export async function append(brokers, values, { topic = uniqueName("topic"), headers } = {}) {
  const client = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING, connectionTimeout: 10_000 });
  const admin = client.admin();
  const producer = client.producer({
    createPartitioner: kafkajs.Partitioners.DefaultPartitioner,
    allowAutoTopicCreation: false,
    idempotent: true,
    retry: { retries: 10 },
  });
  try {
    await admin.createTopics({ topics: [{ topic, numPartitions: 2 }], waitForLeaders: false });
    await producer.connect();
    const messages = values.map((value) => ({ partition: 1, key: "k", value: value && Buffer.from(value), headers }));
    await producer.send({ topic, messages });
    return topic;
  } finally {
    await Promise.all([admin.disconnect(), producer.disconnect()]);
  }
}
