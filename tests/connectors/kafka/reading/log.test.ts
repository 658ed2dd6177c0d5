// Logs as brokers shape them: compressed, with transactions, and compacted.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { uniqueName } from "../../../services/mod.ts";
import { range } from "../../../support/pipelines.ts";
import { readingTest, until } from "./support.ts";

readingTest("batches are read in all four codecs, as Kafka's Java code writes them", async ({ topic, send, read }) => {
  const noise = (n) => createHash("shake256", { outputLength: 60_000 }).update(`${n}`).digest("base64");
  const values = [...range(1500).map((n) => `value ${n} ${"ab".repeat(n % 200)}`), noise(1), noise(2), "z".repeat(2e5)];
  for (const codec of ["gzip", "snappy", "lz4", "zstd"]) {
    const name = await topic(1, { "compression.type": codec });
    await send(name, values);
    await send(name, ["a"]);
    assert.deepEqual((await read(name)).map(({ value }) => value), [...values, "a"], codec);
  }
});

readingTest("a bounded read leaves out aborted records, and ends at an open transaction", async (kafka) => {
  const name = await kafka.topic(1);
  const [first, second] = await Promise.all(
    range(2).map(async () => {
      const producer = kafka.client.producer({ transactionalId: uniqueName(), idempotent: true });
      return await producer.connect().then(() => producer);
    }),
  );
  const write = (transaction, value) => transaction.send({ topic: name, messages: [{ key: "\0\0\0\0", value }] });
  const settled = (offset) =>
    until("the markers are written", async () => (await kafka.admin.fetchTopicOffsets(name))[0].high === `${offset}`);

  const [a, b] = [await first.transaction(), await second.transaction()];
  for (const transaction of [a, b, b, a]) await write(transaction, "aborted");
  await kafka.send(name, ["plain"]);
  await b.abort().then(() => a.abort());
  await settled(7);
  assert.deepEqual(await kafka.values(name), ["plain"]);
  assert.deepEqual(await kafka.values(name, { from: { offset: 2 } }), ["plain"]);

  const open = await first.transaction();
  await write(open, "committed");
  await kafka.send(name, ["later"]);
  assert.deepEqual(await kafka.values(name), ["plain"]);
  await open.commit();
  await settled(10);
  assert.deepEqual(await kafka.values(name), ["committed", "later", "plain"]);
});

readingTest("a compacted topic is read over its gaps, to its end", async ({ topic, producer, read }) => {
  const config = { "cleanup.policy": "compact", "segment.ms": 1, "min.cleanable.dirty.ratio": 0 };
  const name = await topic(1, config);
  const send = (key, value) => producer.send({ topic: name, messages: [{ key, value }] });
  for (const n of range(10)) await send(n === 4 ? "once" : "often", `${n}`);
  await send("gone", null);
  const kept = async () => (await read(name)).filter(({ key }) => key !== "roll");
  await until("the log is compacted", async () => await send("roll", "") && (await kept()).length === 3);
  assert.deepEqual((await kept()).map(({ offset, value }) => [offset, value]), [[4, "4"], [9, "9"], [10, null]]);
});
