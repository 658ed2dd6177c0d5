// Sends events that hold the time of their making, at a steady rate.
import { Buffer } from "node:buffer";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import kafkajs from "kafkajs";
import { encodeEvent } from "../../connectors/kafka/formats/event.ts";
import "../../connectors/kafka/client/driver.ts";

const [broker, topic, total, perSecond] = process.argv.slice(2);
const client = new kafkajs.Kafka({ brokers: [broker], logLevel: kafkajs.logLevel.NOTHING });
const producer = client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
await producer.connect();

const startedAt = Date.now();
for (let sent = 0; sent < Number(total); await sleep(1)) {
  const due = Math.min(Number(total), (Date.now() - startedAt) * Number(perSecond) / 1000);
  const messages = [];
  for (; sent < due; sent++) {
    const persistenceId = `id-${sent % 100}`;
    const stored = { serializerId: 31, manifest: "Sent", raw: Buffer.from(JSON.stringify({ at: Date.now() })) };
    const value = encodeEvent({ persistenceId, sequenceNr: Math.floor(sent / 100) + 1, ...stored });
    messages.push({ key: persistenceId, value: Buffer.from(value) });
  }
  if (messages.length > 0) await producer.send({ topic, messages });
}
await producer.disconnect();
