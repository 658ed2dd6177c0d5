import { usageError } from "../../../core/errors.ts";
import type { JournalEvent } from "../../../core/event.ts";
import type { Source } from "../../../core/source.ts";
import { storedEvent } from "../../../core/stored_event.ts";
import { journalPayloads } from "../../../serializers/journal.ts";
import { EventReader } from "../formats/event.ts";
import { unreadable } from "../formats/recognize.ts";
import type { Converter, ReadOptions } from "../reading/contract.ts";
import type { Kafka } from "../service.ts";
import { type ConsumerParams, fromConsumerParams } from "./consumer_params.ts";
import { OrderWatch } from "./order_watch.ts";
import { checkNames, type Helpers, pluginSource } from "./plugin_source.ts";

/** Chooses user-defined topics, and how to read them. */
export interface EventStreamOptions extends Omit<ReadOptions, "topics" | "follow"> {
  /** Names, or a thread count for each name. The counts have no effect: all partitions are read side by side. */
  readonly topics: ReadonlyArray<string> | Readonly<Record<string, number>> | ReadonlyMap<string, number>;
  /** Go on with events that are written later. Default: true. */
  readonly follow?: boolean;
  /** Consumer parameters as akka-analytics takes them, in place of `group`, `from` and `outOfRange`. */
  readonly kafkaParams?: ConsumerParams;
}

/**
 * The events of Akka Persistence Kafka's user-defined topics, in the order of each partition.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.eventStream({ topics: ["events"], from: "end" }));
 * ```
 */
export function eventStream(options: EventStreamOptions): Source<JournalEvent, Kafka> {
  checkNames("Kafka.eventStream", options, ["kafkaParams"]);
  const { kafkaParams = {}, topics, follow = true, ...given } = options ?? {};
  const { settings, warnings } = fromConsumerParams(kafkaParams);
  if (given.group !== undefined && kafkaParams["group.id"] !== undefined) {
    throw usageError("The option group and the consumer parameter group.id both name a group", "Give one of them");
  }
  const stated = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  return pluginSource("kafka.eventStream", namesOf(topics), { ...settings, ...stated, follow }, {
    payloads: journalPayloads,
    warnings,
    converter: eventConverter,
  });
}

function namesOf(topics: EventStreamOptions["topics"]): ReadonlyArray<string> {
  if (Array.isArray(topics)) return topics;
  if (typeof topics !== "object" || topics === null || topics instanceof Set || topics instanceof RegExp) {
    throw usageError("Kafka.eventStream needs a list of topics", 'Pass { topics: ["events"] }');
  }
  return (topics instanceof Map ? [...topics] : Object.entries(topics)).map(([topic, threads]) => {
    if (Number.isInteger(threads) && threads > 0) return topic;
    throw usageError(`The thread count of topic "${topic}" is not a whole number above 0`, "Give a list of names");
  });
}

function eventConverter({ serializers, warn }: Helpers): Converter<JournalEvent> {
  const reader = new EventReader();
  const order = new OrderWatch(warn);
  return (record) => {
    if (record.valueStart < 0) return undefined;
    let stored;
    try {
      stored = reader.read(record.bytes, record.valueStart, record.valueEnd);
    } catch (thrown) {
      return unreadable(record, "akka-event", thrown);
    }
    const { persistenceId, sequenceNr, serializerId, manifest, raw } = stored;
    const { partition, timestamp } = record;
    order.see(record, persistenceId, sequenceNr);
    const type = serializers.typeOf(serializerId, manifest, raw);
    return storedEvent(persistenceId, sequenceNr, type, stored, partition, timestamp < 0 ? undefined : timestamp);
  };
}
