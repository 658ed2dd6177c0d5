// The reference job with kafkajs's own consumer and protobufjs. It checks no schema and no CRC.
import { randomUUID } from "node:crypto";
import process from "node:process";
import kafkajs from "kafkajs";
import protobuf from "protobufjs";

const Event = protobuf.parse(`syntax = "proto2";
  message Event { optional string id = 1; optional int64 sequenceNr = 2; optional Data data = 3; }
  message Data { optional int32 serializerId = 1; optional bytes data = 2; optional string manifest = 3; }
`).root.lookupType("Event");

const client = new kafkajs.Kafka({ brokers: [process.env.BENCH_BROKER!], logLevel: kafkajs.logLevel.NOTHING });
const consumer = client.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 100 });
const sums = new Map<string, number>();
const done = Promise.withResolvers<void>();
let left = Number(process.env.BENCH_EVENTS);

await consumer.connect();
await consumer.subscribe({ topic: process.env.BENCH_TOPIC!, fromBeginning: true });
await consumer.run({
  autoCommit: false,
  eachBatch({ batch }) {
    for (const { value } of batch.messages) {
      const { data } = Event.decode(value!) as unknown as { data: { manifest: string; data: Uint8Array } };
      if (data.manifest !== "bank.Deposited") continue;
      const { account, amount } = JSON.parse(data.data.toString());
      sums.set(account, (sums.get(account) ?? 0) + amount);
    }
    if ((left -= batch.messages.length) === 0) done.resolve();
    return Promise.resolve();
  },
});
await done.promise;
console.log(Array.from(sums, ([key, value]) => JSON.stringify({ key, value })).join("\n"));
await consumer.disconnect();
