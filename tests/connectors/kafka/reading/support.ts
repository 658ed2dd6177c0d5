import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { Kafka as Service } from "../../../../connectors/kafka/service.ts";
import { Pipeline, Sink } from "../../../../mod.ts";
import { withKafkajs } from "../../../services/kafka_fixtures.ts";
import { kafkaTest } from "../../../services/mod.ts";
import { sleep, withLogs } from "../../../support/pipelines.ts";

export async function until(what, holds) {
  const deadline = Date.now() + 60_000;
  while (!await holds()) {
    assert.ok(Date.now() < deadline, `Gave up waiting until ${what}`);
    await sleep(20);
  }
}

/** A test with a connection, kafkajs's admin and producer, and ways to read with `Kafka.records`. */
export function readingTest(name, body) {
  kafkaTest(name, (kafka) => {
    const layer = Kafka.layer({ brokers: kafka.brokers });
    const work = (connection) =>
      Effect.promise(() =>
        withKafkajs(
          kafka.brokers,
          ({ client }) => withTools(layer, client, (own) => body({ ...kafka, ...own, connection })),
        )
      );
    const connect = Service.use(({ connect }) => connect);
    return connect.pipe(Effect.flatMap(work), Effect.scoped, Effect.provide(layer), Effect.runPromise);
  });
}

async function withTools(layer, client, body) {
  const admin = client.admin();
  const producer = client.producer({ allowAutoTopicCreation: false });
  await Promise.all([admin.connect(), producer.connect()]);
  const ended = new AbortController();
  const source = (topic, options) =>
    Pipeline.from(Kafka.records({ topics: [topic], value: "text", ...options })).pipe(Pipeline.provide(layer));

  /** Starts a run that follows, and waits until it has listed its partitions. */
  async function follow(topic, { store, before, ...options } = {}) {
    const stopping = new AbortController();
    const seen = [];
    const write = async (records) => {
      await before?.();
      seen.push(...records.map(({ value }) => value));
    };
    const { promise: listed, resolve } = Promise.withResolvers();
    const records = Kafka.records({ topics: [topic], value: "text", follow: true, ...options });
    const tapped = (reader) => ({ ...reader, read: (...given) => (resolve(), reader.read(...given)) });
    const job = Pipeline.from({ ...records, open: Effect.map(records.open, tapped) })
      .pipe(Pipeline.to(Sink.make({ name: "seen", write })), Pipeline.provide(layer));
    const stop = AbortSignal.any([stopping.signal, ended.signal]);
    const outcome = withLogs(Pipeline.run(store ? Pipeline.provide(store)(job) : job, { name: "follow", stop }));
    await Promise.race([listed, outcome]);
    const has = (count) => Promise.race([until(`${count} have come`, () => seen.length >= count), outcome]);
    return { seen, has, outcome, stop: () => (stopping.abort(), outcome) };
  }

  const read = (topic, options) => Pipeline.collectPromise(source(topic, options));
  const values = async (topic, options) => (await read(topic, options)).map(({ value }) => value).sort();
  const send = (topic, values, partition = 0) =>
    producer.send({ topic, messages: values.map((value) => ({ value, partition })) });
  await body({ client, admin, producer, source, follow, read, values, send }).finally(() => ended.abort());
}
