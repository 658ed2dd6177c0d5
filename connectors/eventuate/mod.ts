/**
 * Reads Eventuate's logs from Cassandra and from replication endpoints, and writes and serves logs of its own.
 *
 * @module
 */
export type { TlsOptions } from "../../core/tls.ts";
export type { DurableEvent } from "./event/durable_event.ts";
export type { VectorTime } from "./event/vector_time.ts";
export { eventBatch, type EventBatchOptions } from "./event_batch.ts";
export { eventStream, type EventStreamOptions } from "./event_stream.ts";
export type { NewDurableEvent } from "./log/entries.ts";
export type { ServiceOf } from "./log/open.ts";
export { log, type LogSinkOptions } from "./log/sink.ts";
export { embeddedEvents, type EmbeddedEventsOptions } from "./log/source.ts";
export type { LogOptions, RemoteLogOptions, Store } from "./options.ts";
export { serve, type ServeOptions } from "./serve/serve.ts";
