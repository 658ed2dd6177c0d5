// Adds events with the bare drivers, each exactly once, also across an outage.
import { setTimeout as sleep } from "node:timers/promises";
import kafkajs, { type Kafka } from "kafkajs";
import { HOUR, uuidAt } from "../connectors/cassandra/tags_rows.ts";
import { connectCassandra } from "../services/mod.ts";
import { eventsBetween, JACKSON_JSON, MANIFEST, type Movement, payloadOf, toKafkaValue } from "./events.ts";
import { PARTITIONS, type Places } from "./servers.ts";

const EVENTS_PER_SECOND = 200;
/** No more than a lane has ids, so that the events of an id never share a timestamp. */
const LARGEST_WRITE = 50;
const OUTAGE_LIMIT_MS = 300_000;

export const bareKafka = (brokers: string[], retries: number): Kafka =>
  new kafkajs.Kafka({ brokers, connectionTimeout: 10_000, retry: { retries }, logLevel: kafkajs.logLevel.NOTHING });

/** Writes to the input topic until `stop`, and gives all that it wrote. Each partition is a lane. */
export async function writeToKafka({ brokers, inputTopic: topic }: Places, stop: AbortSignal): Promise<Movement[]> {
  const lanes = Array.from({ length: PARTITIONS }, async (_, partition) => {
    // A retry by the driver could double a record. After a failure, the partition's end tells what has landed.
    const client = bareKafka(brokers, 0);
    const connect = async () => {
      const admin = client.admin();
      const ends = await admin.fetchTopicOffsets(topic).finally(() => admin.disconnect());
      const producer = client.producer({ createPartitioner: kafkajs.Partitioners.DefaultPartitioner });
      await producer.connect();
      return { producer, next: Number(ends.find((end) => end.partition === partition)!.high) };
    };
    let link: Awaited<ReturnType<typeof connect>> | undefined;
    const count = await paced(EVENTS_PER_SECOND / PARTITIONS, stop, async (start, end) => {
      const drift = await persistently(async () => {
        const { producer, next } = link ??= await connect();
        const messages = eventsBetween(partition, next, end)
          .map((event) => ({ partition, key: event.id, value: toKafkaValue(event) }));
        if (next < start || messages.length === 0) return next - end;
        try {
          const [{ baseOffset }] = await producer.send({ topic, messages });
          link.next = end;
          return Number(baseOffset) - next;
        } catch (error) {
          link = undefined;
          await producer.disconnect();
          throw error;
        }
      });
      if (drift !== 0) throw new Error(`The input is spoilt: partition ${partition} is ${drift} records off`);
    });
    await link?.producer.disconnect();
    return eventsBetween(partition, 0, count);
  });
  return (await Promise.all(lanes)).flat();
}

/** Writes to the journal and then to the tag's view until `stop`, and gives all that it wrote. */
export async function writeToCassandra({ cassandra, keyspace, tag }: Places, stop: AbortSignal): Promise<Movement[]> {
  const client = await connectCassandra(cassandra);
  const columns = "persistence_id, sequence_nr, timestamp, event, writer_uuid, ser_id, ser_manifest";
  const values = `?, ?, ?, ?, 'one', ${JACKSON_JSON}, '${MANIFEST}'`;
  const toJournal = `INSERT INTO ${keyspace}.messages (${columns}, partition_nr, tags) VALUES (${values}, 0, ?)`;
  const toView = `INSERT INTO ${keyspace}.tag_views (${columns}, tag_name, timebucket, tag_pid_sequence_nr)
    VALUES (${values}, ?, ?, ?)`;
  let at = 0;
  const count = await paced(EVENTS_PER_SECOND, stop, async (start, end) => {
    // The rows keep their time through retries, so that a repeat changes nothing and an outage makes them late.
    at = Math.max(at + 1, Date.now());
    const rows = eventsBetween(0, start, end).map((event) => {
      const shared = [event.id, event.sequenceNr, uuidAt(at), payloadOf(event)];
      return [
        { query: toJournal, params: [...shared, [tag]] },
        { query: toView, params: [...shared, tag, at - at % HOUR, event.sequenceNr] },
      ];
    });
    for (const table of [0, 1]) {
      await persistently(() => client.batch(rows.map((row) => row[table]), { prepare: true, logged: false }));
    }
  });
  await client.shutdown();
  return eventsBetween(0, 0, count);
}

/** Calls `write` for ranges of a lane at a steady rate, faster after an outage. Gives the lane's length. */
async function paced(
  perSecond: number,
  stop: AbortSignal,
  write: (start: number, end: number) => Promise<void>,
): Promise<number> {
  const began = Date.now();
  let count = 0;
  while (!stop.aborted) {
    await sleep(100);
    const end = Math.min(count + LARGEST_WRITE, Math.floor((Date.now() - began) * perSecond / 1000));
    if (end <= count) continue;
    await write(count, end);
    count = end;
  }
  return count;
}

async function persistently<A>(attempt: () => Promise<A>): Promise<A> {
  for (const deadline = Date.now() + OUTAGE_LIMIT_MS;; await sleep(1000)) {
    try {
      return await attempt();
    } catch (cause) {
      if (Date.now() > deadline) throw new Error(`A writer gave up: ${cause}`, { cause });
    }
  }
}
