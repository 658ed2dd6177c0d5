import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { requestMetadata, requestRecords } from "../../../../connectors/kafka/client/requests.ts";
import { createDriver } from "../../../../connectors/kafka/client/driver.ts";
import { openFetcher } from "../../../../connectors/kafka/reading/fetcher.ts";
import { settingsOf } from "../../../../connectors/kafka/settings.ts";
import { memoryCheckpoints, Pipeline } from "../../../../mod.ts";
import { checkSource } from "../../../../testing/mod.ts";
import { failureOf, range, sleep, withLogs } from "../../../support/pipelines.ts";
import { readingTest, until } from "./support.ts";

const numbered = (prefix, count) => range(count).map((n) => `${prefix} ${n}`);

readingTest("a record has its key, value, headers and time", async ({ topic, producer, read }) => {
  const name = await topic(1);
  const headers = { trace: "é", twice: ["1", "2"], binary: Buffer.from([0xff]) };
  const messages = [
    { key: "k", value: '{"n":12345678901234567890}', headers, timestamp: "1700000000005" },
    { key: Buffer.from([0xff, 0]), value: null, timestamp: "1700000000001" },
  ];
  await producer.send({ topic: name, messages });
  const place = { topic: name, partition: 0 };
  assert.deepEqual(await read(name, { value: "json" }), [{
    ...place,
    offset: 0,
    key: "k",
    value: { n: 12345678901234567890n },
    headers: { ...headers, binary: Uint8Array.of(0xff) },
    timestamp: 1700000000005,
  }, { ...place, offset: 1, key: Uint8Array.of(0xff, 0), value: null, headers: {}, timestamp: 1700000000001 }]);
});

readingTest("values are read in the chosen format, and another format says so", async (kafka) => {
  const name = await kafka.topic(1);
  await kafka.send(name, [Buffer.from([0x81, 0xa1, 0x61, 1])]);
  assert.deepEqual(await kafka.values(name, { value: "msgpack" }), [{ a: 1 }]);
  assert.deepEqual(await kafka.values(name, { value: "bytes" }), [Uint8Array.of(0x81, 0xa1, 0x61, 1)]);
  assert.deepEqual(await kafka.values(name, { value: (bytes) => bytes.length }), [4]);
  const error = await failureOf(Pipeline.collect(kafka.source(name, { value: "json" })));
  assert.match(error.message, /value at offset 0 of .*\/0 cannot be read as json[^]*msgpack/);
});

readingTest("the broker's time replaces the producer's where the topic says so", async ({ topic, producer, read }) => {
  const name = await topic(1, { "message.timestamp.type": "LogAppendTime" });
  const [{ logAppendTime }] = await producer.send({ topic: name, messages: [{ value: "a", timestamp: "5" }] });
  assert.equal((await read(name))[0].timestamp, Number(logAppendTime));
});

readingTest("a read begins at the end, an offset or a time", async ({ topic, producer, values }) => {
  const name = await topic(2);
  const now = Date.now();
  const messages = [[0, 0], [0, 1], [0, 2], [1, 0]]
    .map(([partition, n]) => ({ partition, value: `${partition}${n}`, timestamp: `${now + n}` }));
  await producer.send({ topic: name, messages });
  assert.deepEqual(await values(name, { from: "end" }), []);
  assert.deepEqual(await values(name, { from: { offset: 2 } }), ["02"]);
  assert.deepEqual(await values(name, { from: { offset: { 0: 1 } } }), ["01", "02", "10"]);
  assert.deepEqual(await values(name, { from: new Date(now + 1) }), ["01", "02"]);
  await assert.rejects(values(name, { from: { offset: 4 } }), /Offset 4 lies past the end/);
  await assert.rejects(values(name, { from: { offset: { 2: 0 } } }), /not a partition/);
});

readingTest("an unknown topic lists near names and is not created", async ({ topic, admin, values }) => {
  const name = await topic(1);
  await assert.rejects(values(`${name}x`), new RegExp(`has no topic "${name}x"[^]*Did you mean ${name}`));
  assert.ok(!(await admin.listTopics()).includes(`${name}x`));
});

readingTest("records above the fetch size arrive, beside other partitions", async ({ topic, send, read }) => {
  const name = await topic(3, { "max.message.bytes": "10000000" });
  for (const partition of range(3)) {
    for (const size of [1, 5_000_000, 2]) await send(name, ["x".repeat(size)], partition);
  }
  const sizes = (await read(name)).sort((a, b) => a.partition - b.partition).map(({ value }) => value.length);
  assert.deepEqual(sizes, range(3).flatMap(() => [1, 5_000_000, 2]));
});

readingTest("removed records are an error, unless a policy is chosen", async ({ topic, admin, send, source }) => {
  const name = await topic(1);
  await send(name, ["a", "b", "c"]);
  await admin.fetchTopicOffsets(name); // kafkajs deletes only from topics that it has looked at.
  await admin.deleteTopicRecords({ topic: name, partitions: [{ partition: 0, offset: "2" }] });
  const reading = (outOfRange) => Pipeline.collect(source(name, { from: { offset: 0 }, outOfRange }));
  assert.match((await failureOf(reading())).message, /Offsets 0 to 1 of .* were removed[^]*outOfRange/);
  const { result, logs } = await withLogs(reading("start"));
  assert.deepEqual(result.map(({ value }) => value), ["c"]);
  assert.match(logs.join(), /were removed.*Going on at offset 2/);
  assert.deepEqual((await withLogs(reading("end"))).result, []);
});

readingTest("new partitions are read from their start, in a run and after it", async (kafka) => {
  const name = await kafka.topic(1);
  const grow = async (count) => {
    await kafka.admin.createPartitions({ topicPartitions: [{ topic: name, count }] });
    const producer = kafka.client.producer();
    await until("the partition is there", async () => {
      await producer.disconnect().then(producer.connect);
      const messages = [{ value: `in ${count - 1}`, partition: count - 1 }];
      return (await producer.send({ topic: name, messages })).length > 0;
    });
  };
  await kafka.send(name, ["old"]);
  const options = { from: "end", store: memoryCheckpoints() };
  const first = await kafka.follow(name, options);
  await grow(2);
  await first.has(1);
  assert.deepEqual([(await first.stop()).logs, first.seen], [[], ["in 1"]]);
  await kafka.send(name, ["between"]);
  await grow(3);
  const second = await kafka.follow(name, options);
  await second.has(2);
  assert.deepEqual(second.seen.sort(), ["between", "in 2"]);

  // The coordinator of a resumed run lists partitions, and reads none. Each batch is read by a reader of its own.
  const { open } = Kafka.records({ topics: [name], value: "text", follow: true, from: "end" });
  const withReader = (use) =>
    Effect.runPromise(
      Effect.flatMap(open, use).pipe(Effect.scoped, Effect.provide(Kafka.layer({ brokers: kafka.brokers }))),
    );
  const [split] = await withReader((reader) => (reader.resumed(), reader.splits));
  let position;
  const seen = [];
  for (const next of ["x", "y", "z"]) {
    const [batch] = await withReader((reader) =>
      reader.read(split, position).pipe(
        Stream.filter(({ values }) => values.length > 0),
        Stream.take(1),
        Stream.runCollect,
      )
    );
    position = batch.position;
    seen.push(...batch.values.map(({ value }) => String(Buffer.from(value))));
    await kafka.send(name, [next], split.spec.partition);
  }
  assert.deepEqual(seen, [...[["old", "between"], ["in 1"], ["in 2"]][split.spec.partition], "x", "y"]);
});

readingTest("a topic that was made again is refused, in a run and after it", async (kafka) => {
  const name = await kafka.topic(1);
  const store = memoryCheckpoints();
  await kafka.send(name, ["old"]);
  const [stopped, running] = [await kafka.follow(name, { store }), await kafka.follow(name)];
  await Promise.all([stopped.has(1), running.has(1)]);
  await stopped.stop();
  const refused = assert.rejects(running.outcome, /deleted and made again/);
  await kafka.admin.deleteTopics({ topics: [name] });
  await until("it is made", () => kafka.admin.createTopics({ topics: [{ topic: name }], waitForLeaders: false }));
  await sleep(300);
  await kafka.send(name, ["new 0", "new 1"]);
  await refused;
  await assert.rejects(kafka.follow(name, { store }).then(({ outcome }) => outcome), /deleted and made again/);
  assert.deepEqual(running.seen, ["old"]);
});

readingTest("a bounded read does not wait for an end that its partition no longer has", async (kafka) => {
  const name = await kafka.topic(1);
  await kafka.send(name, ["a"]);
  const reading = Effect.flatMap(
    openFetcher(kafka.connection),
    (fetcher) => Stream.runDrain(fetcher.read({ topic: name, partition: 0, start: 0, end: 2 }, () => undefined)),
  );
  const { kind, problem } = await failureOf(Effect.scoped(reading));
  assert.equal(kind, "unavailable");
  assert.match(problem, /up to offset 2, but its committed records now end at 1/);
});

readingTest("a bounded source keeps the contract", async ({ topic, send, source }) => {
  const name = await topic(3);
  const expected = [numbered("a", 2500), numbered("b", 3)];
  for (const [partition, values] of expected.entries()) await send(name, values, partition);
  const values = source(name).pipe(Pipeline.map(({ value }) => value));
  await checkSource({ source: values, expected: expected.flat(), orderedBy: (value) => value[0] });
});

readingTest("a source that follows keeps the contract", async ({ topic, send, source }) => {
  const name = await topic(2);
  const [expected, later] = [numbered("a", 1500), numbered("b", 5)];
  await send(name, expected);
  const values = source(name, { follow: true }).pipe(Pipeline.map(({ value }) => value));
  const append = () => send(name, later, 1).then(() => later);
  await checkSource({ source: values, expected, append, orderedBy: (value) => value[0] });
});

readingTest("the requests for brokers without topic ids get the same records", async (kafka) => {
  const name = await kafka.topic(1);
  await kafka.send(name, ["a"]);
  const settings = settingsOf({ brokers: kafka.brokers });
  const driver = createDriver(settings);
  const fetch = async (link) => {
    const [partition] = (await requestMetadata(link, [name])).topics[0].partitions;
    const limits = { waitMs: 0, maxBytes: 1000, maxPartitionBytes: 1000 };
    return [partition.topicId, ...await requestRecords(link, { partitions: [{ ...partition, offset: 0 }], ...limits })];
  };
  try {
    const link = await driver.link(settings.brokers[0]);
    const [[id, byId], [noId, byName]] = [await fetch(link), await fetch({ ...link, newestVersion: () => 10 })];
    assert.deepEqual([id.length, noId, byId.stableOffset], [32, null, 1]);
    assert.deepEqual(byName, byId);
  } finally {
    driver.close();
  }
});
