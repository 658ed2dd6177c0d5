import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import { attempt, patiently } from "../client/attempts.ts";
import type { KafkaConnection } from "../service.ts";
import { codeOf } from "../failures.ts";

/** A topic that exists. */
export interface Target {
  readonly topic: string;
  readonly partitions: number;
  /** The size of the largest batch that the broker takes, if we may know it. */
  readonly mostBytes: number | undefined;
  /** Empty if we may not read them. */
  readonly settings: Readonly<Record<string, string>>;
}

/** How a missing topic is made. */
export interface NewTopic {
  readonly partitions?: number;
  readonly replication?: number;
  readonly settings?: Readonly<Record<string, string>>;
}

const TOPIC_RESOURCE = 2;
const SETTINGS = ["max.message.bytes", "cleanup.policy", "retention.ms", "retention.bytes"];
const TOPICS_PER_REQUEST = 100;

/** Creates topics, and gives Kafka's reason for each one that it refuses. One that exists is left as it is. */
export const createTopics: (
  connection: KafkaConnection,
  names: ReadonlyArray<string>,
  how: NewTopic,
) => Effect.Effect<Map<string, TailraceError>, TailraceError> = Effect.fnUntraced(function* (connection, names, how) {
  const refused = new Map<string, TailraceError>();
  const configEntries = Object.entries(how.settings ?? {}).map(([name, value]) => ({ name, value }));
  const create = async (some: ReadonlyArray<string>, controller: Administered, brokers: number): Promise<void> => {
    const replicationFactor = how.replication ?? Math.min(brokers, 3);
    const numPartitions = how.partitions ?? -1;
    const topics = some.map((topic) => ({ topic, numPartitions, replicationFactor, configEntries }));
    await controller.createTopics({ topics, timeout: 25_000 }).catch((thrown) => {
      if (!Array.isArray(thrown.errors)) throw thrown;
      for (const cause of thrown.errors) {
        if (cause.retriable) throw cause;
        if (cause.type === "TOPIC_ALREADY_EXISTS") continue;
        const problem = `Kafka does not create the topic "${cause.topic}": ${cause.message}`;
        const hint = cause.type === "INVALID_TOPIC_EXCEPTION"
          ? 'Kafka takes "." and "_" for the same, so look for a topic whose name differs only in these'
          : "Check the options partitions and replication, or create the topic yourself";
        refused.set(cause.topic, new TailraceError({ kind: "failed", problem, hint, cause }));
      }
    });
  };
  for (let at = 0; at < names.length; at += TOPICS_PER_REQUEST) {
    const some = names.slice(at, at + TOPICS_PER_REQUEST);
    yield* patiently(attempt(() => connection.brokers.askController(create.bind(null, some))));
  }
  return refused;
});

/** Describes topics that exist, though the brokers may not have heard of them yet. */
export const describeTopics: (
  connection: KafkaConnection,
  names: ReadonlyArray<string>,
) => Effect.Effect<Target[], TailraceError> = Effect.fnUntraced(function* (connection, names) {
  if (names.length === 0) return [];
  const counts = new Map<string, number>();
  const partitions = yield* patiently(Effect.mapError(connection.partitions(names), notYet));
  for (const { topic } of partitions) counts.set(topic, (counts.get(topic) ?? 0) + 1);
  const asking = attempt(() => connection.brokers.askController((broker: Administered) => settings(broker, names)));
  const settingsOf = yield* patiently(Effect.mapError(asking, notYet));
  return names.map((topic) => {
    const settings = settingsOf.get(topic) ?? {};
    return { topic, partitions: counts.get(topic)!, mostBytes: Number(settings[SETTINGS[0]]) || undefined, settings };
  });
});

/** A topic that we know to exist is unknown only to a broker that lags. */
export function notYet(error: TailraceError): TailraceError {
  if (error.kind !== "usage" && codeOf(error) !== "UNKNOWN_TOPIC_OR_PARTITION") return error;
  return new TailraceError({ kind: "unavailable", problem: error.problem, cause: error.cause });
}

async function settings(
  broker: Administered,
  names: ReadonlyArray<string>,
): Promise<Map<string, Record<string, string>>> {
  try {
    const asked = names.map((name) => ({ type: TOPIC_RESOURCE, name, configNames: SETTINGS }));
    const { resources } = await broker.describeConfigs({ resources: asked });
    return new Map(resources.map(({ resourceName, configEntries }) => [
      resourceName,
      Object.fromEntries(configEntries.map(({ configName, configValue }) => [configName, configValue])),
    ]));
  } catch (thrown) {
    if (codeOf(thrown) === "TOPIC_AUTHORIZATION_FAILED") return new Map();
    throw thrown;
  }
}

/** The calls of a kafkajs broker that its types leave out. */
interface Administered {
  createTopics(request: object): Promise<unknown>;
  describeConfigs(request: object): Promise<{
    resources: Array<{ resourceName: string; configEntries: Array<{ configName: string; configValue: string }> }>;
  }>;
}
