/**
 * Sources and sinks for Kafka: the topics of Akka Persistence Kafka, and any other topic. {@link layer} names the
 * cluster.
 *
 * @module
 */
export type { TlsOptions } from "../../core/tls.ts";
export { layer } from "./layer.ts";
export type { OutOfRangePolicy, ReadOptions, StartFrom } from "./reading/contract.ts";
export { type KafkaRecord, type RecordFormat, records, type RecordsOptions } from "./records.ts";
export type { Kafka } from "./service.ts";
export type { LayerOptions } from "./settings.ts";
export type { ConsumerParams } from "./sources/consumer_params.ts";
export { eventStream, type EventStreamOptions } from "./sources/event_stream.ts";
export { journalTopics } from "./sources/journal_topics.ts";
export type { SelectionOptions } from "./sources/selection.ts";
export { type Snapshot, snapshots } from "./sources/snapshots.ts";
export { events, type EventsSinkOptions } from "./sink/events.ts";
export { journal, type JournalSinkOptions } from "./sink/journal.ts";
export { type NewHeaders, type RecordPart, topic, type TopicSinkOptions } from "./sink/topic.ts";
