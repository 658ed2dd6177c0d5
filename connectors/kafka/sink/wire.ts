// The two requests that kafkajs does not send in the form that the sinks need.
import { Buffer } from "node:buffer";
import type { Link } from "../client/driver.ts";
import { RequestWriter, ResponseReader } from "../client/wire.ts";
import { partitionName } from "../partition.ts";
import type { KafkaConnection } from "../service.ts";
import type { NewBatch } from "./batches.ts";
import { encodeBatch, type Identity } from "./record_batch.ts";

/** What became of one batch. */
export interface Produced {
  readonly error: number;
  readonly offset: number;
}

const PRODUCE = { apiKey: 0, apiName: "Produce", apiVersion: 7 };
const OFFSET_FETCH = { apiKey: 9, apiName: "OffsetFetch", apiVersion: 7 };
/** -1 in 16 bits, which is a null string, and "all replicas" as the number of acknowledgements. */
const MINUS_ONE = 0xff;
const REPLICATION_TIMEOUT_MS = 25_000;

/** Sends at most one batch for each partition. The answers are by the partition's name. */
export async function produce(
  link: Link,
  identity: Identity,
  batches: ReadonlyArray<{ batch: NewBatch; sequence: number }>,
): Promise<Map<string, Produced>> {
  const byTopic = Map.groupBy(batches, ({ batch }) => batch.topic);
  const head = new RequestWriter(false);
  if (identity.transactionalId === undefined) head.int8(MINUS_ONE).int8(MINUS_ONE);
  else head.string(identity.transactionalId);
  const parts = [head.int8(MINUS_ONE).int8(MINUS_ONE).int32(REPLICATION_TIMEOUT_MS).int32(byTopic.size).finish()];
  for (const [topic, own] of byTopic) {
    parts.push(new RequestWriter(false).string(topic).int32(own.length).finish());
    for (const { batch, sequence } of own) {
      const bytes = encodeBatch(batch, identity, sequence);
      parts.push(new RequestWriter(false).int32(batch.partition).int32(bytes.length).finish(), bytes);
    }
  }
  const { produced } = await link.send({ ...PRODUCE, body: Buffer.concat(parts) }, (bytes) => {
    const answer = new ResponseReader(bytes, false);
    const produced = new Map<string, Produced>();
    answer.structures(() => {
      const topic = answer.string();
      answer.structures(() => {
        const [partition, error, offset] = [answer.int32(), answer.int16(), answer.int64()];
        answer.skip(16); // The time of the append, and the partition's start.
        produced.set(partitionName({ topic, partition }), { error, offset });
      });
    });
    return { produced, throttleMs: answer.int32() };
  });
  return produced;
}

/** The text of a group's offset in partition 0. It fails, for a retry, while a transaction may still change it. */
export async function stableMetadata(
  { brokers }: KafkaConnection,
  coordinator: Link,
  group: string,
  topic: string,
): Promise<string> {
  const onePartition = 2;
  const body = new RequestWriter(true).string(group);
  body.structures([topic], () => body.string(topic).int8(onePartition).int32(0)).int8(1);
  const { error, metadata } = await coordinator.send({ ...OFFSET_FETCH, body: body.finish() }, (bytes) => {
    const answer = new ResponseReader(bytes, true);
    const throttleMs = answer.int32();
    const [found] = answer.structures(() => {
      answer.string();
      return answer.structures(() => {
        answer.skip(16); // The partition, the offset and the leader's epoch.
        return { metadata: answer.string(), error: answer.int16() };
      });
    }).flat();
    return { throttleMs, error: answer.int16() || found?.error, metadata: found?.metadata ?? "" };
  });
  if (error) throw brokers.refusal(error, `group ${group}`);
  return metadata;
}
