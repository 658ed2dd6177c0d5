// Reads what the pipelines wrote with the bare drivers, in the order of writing.
import { randomUUID } from "node:crypto";
import kafkajs from "kafkajs";
import { fromKafkaValue, type Movement } from "./events.ts";
import { PARTITIONS, type Servers } from "./servers.ts";
import { bareKafka } from "./writers.ts";

const MARK = "end of a read";
const READ_LIMIT_MS = 180_000;

export async function readEntries({ query }: Servers): Promise<Movement[]> {
  const rows = await query(`SELECT id, sequence_nr AS "sequenceNr", amount, total FROM entries ORDER BY arrival`);
  return rows as unknown as Movement[];
}

/** Adds a mark to each partition, and reads the committed records before it. An open transaction holds that up. */
export async function readOutputTopic({ places: { brokers, outputTopic: topic } }: Servers): Promise<Movement[]> {
  const client = bareKafka(brokers, 10);
  const producer = client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
  const readId = randomUUID();
  const consumer = client.consumer({ groupId: readId, readUncommitted: false, maxWaitTimeInMs: 200 });
  const marks = Array.from({ length: PARTITIONS }, (_, partition) => ({ partition, key: MARK, value: readId }));
  const unread = new Set(marks.map(({ partition }) => partition));
  const events: Movement[] = [];
  const { promise: read, resolve, reject } = Promise.withResolvers<Movement[]>();
  const overdue = new Error("The output topic could not be read to its end. A transaction may have been left open");
  const timer = setTimeout(() => reject(overdue), READ_LIMIT_MS);
  try {
    await producer.connect();
    await producer.send({ topic, messages: marks });
    await consumer.subscribe({ topic, fromBeginning: true });
    consumer.on(consumer.events.CRASH, ({ payload }) => reject(payload.error));
    await consumer.run({
      autoCommit: false,
      eachBatch({ batch }) {
        for (const { key, value } of batch.messages) {
          if (String(key) !== MARK) events.push(fromKafkaValue(value!));
          else if (String(value) === readId) unread.delete(batch.partition);
        }
        if (unread.size === 0) resolve(events);
        return Promise.resolve();
      },
    });
    return await read;
  } finally {
    clearTimeout(timer);
    await Promise.all([producer.disconnect(), consumer.disconnect()]);
  }
}
