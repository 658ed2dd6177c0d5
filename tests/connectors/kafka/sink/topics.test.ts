import assert from "node:assert/strict";
import { test } from "node:test";
import * as Kafka from "tailrace/kafka";
import { kafkaTest, uniqueName } from "../../../services/mod.ts";
import { range } from "../../../support/pipelines.ts";
import { event, read, valuesIn, write } from "./support.ts";

const recordsIn = (brokers, topic, value = "bytes") => read(brokers, Kafka.records({ topics: [topic], value }));

kafkaTest("events go to the partition that each release of the plugin chooses", async ({ brokers }) => {
  const topic = uniqueName();
  for (const [index, partitioner] of ["murmur2", "hashCode", "maskedHashCode"].entries()) {
    await write(brokers, [event("user-1", index + 1)], Kafka.events({ topic, partitions: 12, partitioner }));
  }
  const found = (await recordsIn(brokers, topic)).map(({ key, partition, value }) => [value[9], key, partition]);
  assert.deepEqual(found.sort(), [[1, "user-1", 8], [2, "user-1", 9], [3, "user-1", 11]]);
});

kafkaTest("untouched events keep their bytes", async ({ brokers, topic }) => {
  const [from, to] = [await topic(1), await topic(1)];
  const stored = { ...event("a", 1), event: Uint8Array.of(1, 2), serializerId: 777, manifest: "x.Y" };
  await write(brokers, [{ ...stored, raw: stored.event }], Kafka.events({ topic: from }));
  await write(brokers, Kafka.eventStream({ topics: [from], follow: false }), Kafka.events({ topic: to }));
  const [[original], [copy]] = [await recordsIn(brokers, from), await recordsIn(brokers, to)];
  assert.deepEqual(copy.value, original.value);
});

kafkaTest("records are copied with their keys, headers and tombstones", async ({ brokers, topic }) => {
  const [from, to] = [await topic(1), await topic(1)];
  const headers = { twice: ["é", Uint8Array.of(0xff)], none: null };
  const parts = { key: (n) => n || null, value: (n) => n === 1 ? null : { n }, headers: () => headers };
  const timestamp = (n) => 1_700_000_000_000 - n;
  await write(brokers, range(3), Kafka.topic({ topic: from, format: "msgpack", timestamp, ...parts }));
  const source = Kafka.records({ topics: [from], value: "bytes" });
  await write(brokers, source, Kafka.topic({ topic: to, timestamp: (record) => record.timestamp }));
  assert.deepEqual(
    (await recordsIn(brokers, to, "msgpack")).map((
      { key, value, headers, timestamp },
    ) => [key, value, headers, timestamp]),
    range(3).map((n) => [n ? String(n) : null, parts.value(n), headers, timestamp(n)]),
  );
});

kafkaTest("sends are split by size, and a record that is too large is named", async ({ brokers, topic }) => {
  const small = await topic(1, { "max.message.bytes": "2000" });
  const values = range(40).map((n) => String(n).repeat(300));
  await write(brokers, values, Kafka.topic({ topic: small }));
  // The second passes the sink's own estimate, and is refused by the broker.
  for (const length of [5000, 1918]) {
    const writing = write(brokers, [event("a", 7, "x".repeat(length))], Kafka.events({ topic: small }));
    await assert.rejects(writing, /too large for the topic.*persistence id "a", sequence number 7/s);
  }
  assert.deepEqual(await valuesIn(brokers, small), values);
});

kafkaTest("a topic's refusals name their cause", async ({ brokers, topic }) => {
  const compacted = await topic(1, { "cleanup.policy": "compact" });
  await assert.rejects(write(brokers, [1], Kafka.topic({ topic: compacted })), /without a key/);
  await assert.rejects(write(brokers, [1], Kafka.topic({ topic: uniqueName(), replication: 9 })), /does not create/);
  await assert.rejects(write(brokers, [1], Kafka.topic({ topic: compacted, format: "bytes" })), /must be bytes/);
});

test("wrong options are refused before anything connects", () => {
  assert.throws(() => Kafka.events({ topic: "a b" }), /cannot name a topic/);
  assert.throws(() => Kafka.events({ topic: "a", partitioner: "murmur" }), /murmur2/);
  assert.throws(() => Kafka.topic({ topic: "a", partitions: 0 }), /partitions cannot be/);
  assert.throws(() => Kafka.topic({ topic: "a", key: "id" }), /must be a function/);
  assert.throws(() => Kafka.journal({ topic: "a" }), /no option "topic"/);
});
