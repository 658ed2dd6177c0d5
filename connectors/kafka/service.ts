import * as Context from "effect/Context";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Requirement } from "../../core/connector.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { Brokers } from "./client/brokers.ts";
import type { PartitionInfo, TopicPartition } from "./partition.ts";

/**
 * A place in a partition. `end` is as far as committed records can be read, so it stops at an open transaction;
 * `highWatermark` does not. A time, in milliseconds, finds the first record at or after it, or else the `end`.
 */
export type OffsetQuery = "start" | "end" | "highWatermark" | { readonly time: number };

/** Connections to the brokers of one cluster. All their sockets are closed with the scope that opened them. */
export interface KafkaConnection {
  /** The brokers that were given, for messages. */
  readonly address: string;
  /** All topics but Kafka's own, sorted. */
  readonly topicNames: Effect.Effect<ReadonlyArray<string>, TailraceError>;
  /** Asks afresh. An unknown topic is a usage error that lists near names, and is never created. */
  partitions(topics: ReadonlyArray<string>): Effect.Effect<ReadonlyArray<PartitionInfo>, TailraceError>;
  /** One offset for each of the partitions, in their order. */
  offsets(
    partitions: ReadonlyArray<TopicPartition>,
    at: OffsetQuery,
  ): Effect.Effect<ReadonlyArray<number>, TailraceError>;
  /** For all other requests. */
  readonly brokers: Brokers;
}

/** A Kafka cluster. `Kafka.layer` provides it. */
export class Kafka extends Context.Service<Kafka, {
  /** The brokers that were given, for messages. */
  readonly address: string;
  /** Opens connections of the caller's own. @internal */
  readonly connect: Effect.Effect<KafkaConnection, TailraceError, Scope.Scope>;
}>()("tailrace/Kafka") {}

/** What Kafka's sources and sinks require. */
export const kafkaRequirement: Requirement = { key: Kafka.key, layer: "Kafka.layer({ brokers })" };
