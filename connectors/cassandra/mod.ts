/** Reads the journals that Akka and Pekko keep in Cassandra. */
export type { Cql } from "../../core/cql.ts";
export type { JournalOptions } from "./catalog.ts";
export { eventTable } from "./event_table.ts";
export { layer } from "./layer.ts";
export type { Consistency, LayerOptions, TlsOptions } from "./settings.ts";
