/**
 * Sinks that commit with their checkpoint, and a checkpoint store, in PostgreSQL.
 *
 * @module
 */
export type { TlsOptions } from "../../core/tls.ts";
export { checkpoints } from "./checkpoints.ts";
export { layer, type Postgres, type QueryResult } from "./database.ts";
export type { Sql } from "./handler_client.ts";
export type { LayerOptions } from "./settings.ts";
export { table, type TableOptions } from "./table.ts";
export { type Handler, transaction, type TransactionOptions } from "./transaction.ts";
