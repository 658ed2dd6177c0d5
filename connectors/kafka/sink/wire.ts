import { Buffer } from "node:buffer";
import type { Broker } from "kafkajs";
import type { NewBatch } from "./batches.ts";

/** Who sends, as the broker knows it. With it the broker drops a batch that it has already appended. */
export interface Identity {
  readonly producerId: string;
  readonly producerEpoch: number;
  readonly transactionalId?: string;
}

/** Sends at most one batch for each partition, and gives their offsets. */
export async function produce(
  broker: Broker,
  identity: Identity,
  batches: ReadonlyArray<{ batch: NewBatch; sequence: number }>,
): Promise<number[]> {
  const view = (bytes: Uint8Array | null) => bytes && Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const topicData = [...Map.groupBy(batches, ({ batch }) => batch.topic)].map(([topic, some]) => ({
    topic,
    partitions: some.map(({ batch, sequence }) => ({
      partition: batch.partition,
      firstSequence: sequence,
      messages: batch.records.map(({ key, value, timestamp, headers = [] }) => {
        const named = Object.create(null);
        for (const [name, value] of headers) (named[name] ??= []).push(view(value));
        return { key: view(key), value: view(value), timestamp, headers: named };
      }),
    })),
  }));
  const { topics } = await broker.produce({ ...identity, topicData, timeout: 25_000 } as never);
  const offsets = new Map<string, number>();
  for (const { topicName, partitions } of topics) {
    for (const { partition, baseOffset } of partitions) offsets.set(`${topicName}/${partition}`, Number(baseOffset));
  }
  return batches.map(({ batch }) => offsets.get(`${batch.topic}/${batch.partition}`)!);
}
