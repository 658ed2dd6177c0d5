import kafkajs from "kafkajs";
import { Pipeline } from "tailrace";
import * as Kafka from "tailrace/kafka";
// It mends a timer of kafkajs, which the admin below would otherwise set off.
import "../../../../connectors/kafka/client/driver.ts";

export const event = (persistenceId, sequenceNr, event = `event ${sequenceNr}`) => ({
  persistenceId,
  sequenceNr,
  event,
});

export const write = (brokers, values, sink) =>
  Pipeline.runPromise(Pipeline.from(values).pipe(Pipeline.to(sink), Pipeline.provide(Kafka.layer({ brokers }))));

export const read = (brokers, source) =>
  Pipeline.collectPromise(Pipeline.from(source).pipe(Pipeline.provide(Kafka.layer({ brokers }))));

export const valuesIn = async (brokers, topic) =>
  (await read(brokers, Kafka.records({ topics: [topic] }))).map(({ value }) => value);

export async function withAdmin(brokers, use) {
  const admin = new kafkajs.Kafka({ brokers, logLevel: kafkajs.logLevel.NOTHING }).admin();
  await admin.connect();
  try {
    return await use(admin);
  } finally {
    await admin.disconnect();
  }
}
