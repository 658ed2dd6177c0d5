import * as Effect from "effect/Effect";
import * as Schedule from "effect/Schedule";
import type * as Scope from "effect/Scope";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { loadOptional } from "../../../core/optional.ts";
import { nearNames } from "../../../core/suggest.ts";
import { type PartitionInfo, partitionName, type TopicPartition } from "../partition.ts";
import type { KafkaConnection, OffsetQuery } from "../service.ts";
import type { Settings } from "../settings.ts";
import { attempt } from "./attempts.ts";
import { Brokers } from "./brokers.ts";
import { codes, type Metadata } from "./requests.ts";

const LATEST = -1;
const EARLIEST = -2;
const LISTED_TOPICS = 10;
const PAUSE = Schedule.spaced(100);
/** A topic that was just made takes a moment to reach every broker. */
const NEW_TOPIC_RETRIES = 4;
/** A partition without a leader usually has one again within seconds. */
const LEADER_RETRIES = 100;

/** Connects, and so checks the address, the TLS options and the login. */
export function connect(settings: Settings): Effect.Effect<KafkaConnection, TailraceError, Scope.Scope> {
  return Effect.gen(function* () {
    const { createDriver } = yield* loadOptional("kafkajs", () => import("./driver.ts"));
    const driver = yield* Effect.acquireRelease(
      Effect.sync(() => createDriver(settings)),
      (driver) => Effect.sync(driver.close),
    );
    const brokers = new Brokers(driver, settings);
    yield* attempt(() => brokers.metadata([]));
    return {
      address: settings.address,
      topicNames: topicNames(brokers),
      partitions: (topics) => partitionsOf(brokers, topics, settings.address),
      offsets: (partitions, at) => offsetsOf(brokers, partitions, at),
      brokers,
    };
  });
}

function topicNames(brokers: Brokers): Effect.Effect<string[], TailraceError> {
  return Effect.map(
    attempt(() => brokers.metadata(null)),
    ({ topics }) => topics.filter(({ internal }) => !internal).map(({ name }) => name).sort(),
  );
}

const partitionsOf = Effect.fnUntraced(function* (brokers: Brokers, topics: ReadonlyArray<string>, address: string) {
  const names = [...new Set(topics)];
  const describe = attempt(() => brokers.metadata(names));
  let metadata: Metadata = yield* describe;
  for (let left = NEW_TOPIC_RETRIES; left > 0 && metadata.topics.some(({ error }) => error !== 0); left--) {
    metadata = yield* Effect.delay(describe, 100);
  }
  const byName = new Map(metadata.topics.map((topic) => [topic.name, topic]));
  const found: PartitionInfo[][] = [];
  for (const name of names) {
    const { error, partitions } = byName.get(name) ?? { error: codes.unknownTopic, partitions: [] };
    if (error === codes.unknownTopic || error === codes.invalidTopic) {
      return yield* unknownTopic(name, yield* topicNames(brokers), address);
    }
    if (error !== 0) return yield* brokers.refusal(error, `topic ${name}`);
    found.push(partitions.map(({ topic, partition, leader, topicId }) => ({ topic, partition, leader, topicId })));
  }
  return found.flat();
});

function unknownTopic(name: string, known: ReadonlyArray<string>, address: string): TailraceError {
  const near = nearNames(name, known);
  const more = known.length > LISTED_TOPICS ? ` and ${known.length - LISTED_TOPICS} more` : "";
  const others = known.length > 0 ? `, or use one of: ${known.slice(0, LISTED_TOPICS).join(", ")}${more}` : "";
  return usageError(
    `Kafka at ${address} has no topic ${JSON.stringify(name)}`,
    near.length > 0 ? `Did you mean ${near.join(" or ")}?` : `Create it first${others}`,
  );
}

function offsetsOf(
  brokers: Brokers,
  partitions: ReadonlyArray<TopicPartition>,
  at: OffsetQuery,
): Effect.Effect<number[], TailraceError> {
  const list = (time: number): Effect.Effect<number[], TailraceError> =>
    Effect.retry(attempt(() => listOffsets(brokers, partitions, time, at !== "highWatermark")), {
      while: ({ kind }) => kind === "unavailable",
      schedule: PAUSE,
      times: LEADER_RETRIES,
    });
  if (typeof at === "string") return list(at === "start" ? EARLIEST : LATEST);
  // The end is asked for first: a record that arrives between the two answers must not be passed over.
  return Effect.map(
    Effect.all([list(LATEST), list(Math.max(0, at.time))]),
    ([ends, found]) => found.map((offset, index) => offset < 0 ? ends[index] : offset),
  );
}

async function listOffsets(
  brokers: Brokers,
  partitions: ReadonlyArray<TopicPartition>,
  time: number,
  committed: boolean,
): Promise<number[]> {
  const { topics } = await brokers.metadata([...new Set(partitions.map(({ topic }) => topic))]);
  for (const { error, name } of topics) if (error !== 0) throw brokers.refusal(error, `topic ${name}`);
  const wanted = new Set(partitions.map(partitionName));
  const led = topics.flatMap((topic) => topic.partitions).filter((partition) => wanted.has(partitionName(partition)));
  const answers = await Promise.all(
    Array.from(Map.groupBy(led, ({ leader }) => leader), ([node, own]) => brokers.offsets(node, own, time, committed)),
  );
  const byName = new Map(answers.flat().map((answer) => [partitionName(answer), answer]));
  return partitions.map(partitionName).map((name) => {
    const { error, offset } = byName.get(name) ?? { error: codes.unknownTopic, offset: -1 };
    if (error !== 0) throw brokers.refusal(error, name);
    return offset;
  });
}
