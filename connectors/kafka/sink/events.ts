import * as Effect from "effect/Effect";
import type { NewEvent } from "../../../core/event.ts";
import type { Sink } from "../../../core/sink.ts";
import { storedForm } from "../../../serializers/journal.ts";
import { registry } from "../../../serializers/registry.ts";
import { encodeUtf8 } from "../../../serializers/text.ts";
import { encodeEvent } from "../formats/event.ts";
import { encodeJavaEvent } from "../formats/java_event.ts";
import { murmur2Partition, type PartitionerName, partitioners } from "../formats/partitioners.ts";
import { type Kafka, kafkaRequirement } from "../service.ts";
import { checkEvent } from "./event_checks.ts";
import { checkChoice, checkTopicOptions, type TopicOptions } from "./options.ts";
import { openTopic } from "./writer.ts";

/** Where and how {@link events} writes. */
export interface EventsSinkOptions extends TopicOptions {
  /** That of the topic's other writers: `murmur2` (default), `hashCode` (0.3.4 to 0.6) or `maskedHashCode` (older). */
  readonly partitioner?: PartitionerName;
  /** `java` is what the plugin reads up to 0.3.4. Default: `protobuf`. */
  readonly encoding?: "protobuf" | "java";
}

/**
 * Appends events to a user-defined topic of Akka Persistence Kafka, which is created if it is missing.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.journalTopics({ pattern: /^order-/ })).pipe(
 *   Pipeline.to(Kafka.events({ topic: "orders", partitions: 12 })),
 * );
 * ```
 */
export function events(options: EventsSinkOptions): Sink<NewEvent, Kafka> {
  checkTopicOptions("Kafka.events", options, ["partitioner", "encoding"]);
  const { topic, guarantee = "exactly-once", partitioner = "murmur2", encoding = "protobuf" } = options;
  checkChoice("partitioner", partitioner, Object.keys(partitioners));
  checkChoice("encoding", encoding, ["protobuf", "java"]);
  const encode = encoding === "java" ? encodeJavaEvent : encodeEvent;
  return {
    name: "kafka.events",
    // A run without transactions would pass over a tentative checkpoint.
    identity: { topic, guarantee, partitioner, encoding },
    requires: [kafkaRequirement],
    guarantee,
    takesStored: true,
    open: (context) =>
      Effect.flatMap(registry, (serializers) =>
        openTopic(options, context, (event: NewEvent, partitions) => {
          checkEvent(event);
          const { persistenceId, sequenceNr } = event;
          // The format has no place for metadata, so it need not be storable.
          const bare = event.metadata === undefined ? event : { ...event, metadata: undefined };
          const { serializerId, manifest, raw } = storedForm(serializers, bare, context.untouched).payload;
          const key = encodeUtf8(persistenceId);
          const partition = partitioner === "murmur2"
            ? murmur2Partition(key, partitions)
            : partitioners[partitioner](persistenceId, partitions);
          const value = encode({ persistenceId, sequenceNr, serializerId, manifest, raw });
          return { partition, key, value, origin: event };
        })),
  };
}
