/**
 * The embedded journal, tables and checkpoint store, in a SQLite file.
 *
 * @module
 */
export type { Sqlite } from "../../core/sqlite.ts";
export { checkpoints } from "./checkpoints.ts";
export { layer, type LayerOptions } from "./database.ts";
export { journal } from "./journal.ts";
export {
  eventsByPersistenceId,
  type EventsByPersistenceIdOptions,
  eventsByTag,
  type EventsByTagOptions,
  eventTable,
  type EventTableOptions,
} from "./sources.ts";
export { table, type TableOptions } from "./table.ts";
