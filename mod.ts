/**
 * Typed pipelines over event journals: the DSL, the local runner, and the contracts for connectors of your own.
 * This module loads no driver; each connector has a path of its own, such as `tailrace/cassandra`.
 *
 * @module
 */
/** The steps, and the ways to run them. */
export * as Pipeline from "./runners/pipeline.ts";
/** Makes sources of your own. */
export * as Source from "./dsl/sources.ts";
/** Makes sinks of your own. */
export * as Sink from "./dsl/sinks.ts";

export { memoryCheckpoints } from "./runners/checkpoint/memory.ts";
export { Checkpoints } from "./core/checkpoint.ts";
export type {
  CheckpointChange,
  CheckpointEntry,
  CheckpointHead,
  CheckpointSave,
  CheckpointStore,
} from "./core/checkpoint.ts";
export { type ErrorKind, type ErrorPlace, TailraceError } from "./core/errors.ts";
export type { JournalEvent, NewEvent } from "./core/event.ts";
export type { Json } from "./core/json.ts";
export type { Serializer, StoredPayload } from "./core/serializer.ts";
export type { CommitPoint, Guarantee, SinkContext, SinkWriter } from "./core/sink.ts";
export type { Batch, SourceReader, Split, SplitMemory } from "./core/source.ts";
