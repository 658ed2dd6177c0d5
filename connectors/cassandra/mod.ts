/**
 * Reads and writes the journals that Akka and Pekko keep in Cassandra, and keeps results and checkpoints there.
 *
 * @module
 */
export type { Cql } from "../../core/cql.ts";
export type { Replication } from "../../core/cql_keyspace.ts";
export type { TlsOptions } from "../../core/tls.ts";
export type { JournalOptions } from "./catalog.ts";
export { checkpoints, type CheckpointsOptions } from "./checkpoints/layer.ts";
export { eventTable } from "./event_table.ts";
export { eventsByPersistenceId, type EventsByPersistenceIdOptions } from "./events_by_id.ts";
export { layer } from "./layer.ts";
export { persistenceIds } from "./persistence_ids.ts";
export type { Duplicates, ReadOptions } from "./read_options.ts";
export type { Consistency, LayerOptions } from "./settings.ts";
export { journal, type JournalSinkOptions } from "./sink/journal.ts";
export { type Snapshot, type SnapshotOptions, snapshots } from "./snapshots.ts";
export type { BucketSize } from "./tags/buckets.ts";
export { eventsByTag } from "./tags/events_by_tag.ts";
export type { EventsByTagOptions } from "./tags/options.ts";
export { table, type TableOptions } from "./table/table.ts";
