import type { SqliteFormat } from "../../core/sqlite.ts";

/** `ordering` counts the events as they were written. Rows are never changed or removed. */
export const journalFormat: SqliteFormat = {
  name: "journal",
  version: 1,
  errorKind: "data",
  tables: [
    `CREATE TABLE tailrace_events (
      ordering INTEGER PRIMARY KEY,
      persistence_id TEXT NOT NULL,
      sequence_nr INTEGER NOT NULL,
      partition_nr INTEGER,
      timestamp INTEGER,
      writer_uuid TEXT,
      event_manifest TEXT,
      tags TEXT NOT NULL,
      serializer_id INTEGER NOT NULL,
      manifest TEXT NOT NULL,
      meta_serializer_id INTEGER,
      meta_manifest TEXT,
      meta_payload BLOB,
      payload BLOB NOT NULL
    ) STRICT`,
    "CREATE UNIQUE INDEX tailrace_events_by_id ON tailrace_events (persistence_id, sequence_nr)",
    `CREATE TABLE tailrace_tags (
      tag TEXT NOT NULL,
      persistence_id TEXT NOT NULL,
      sequence_nr INTEGER NOT NULL,
      ordering INTEGER NOT NULL,
      PRIMARY KEY (tag, persistence_id, sequence_nr)
    ) STRICT, WITHOUT ROWID`,
  ],
};

/** A head for each run name, and its entries. */
export const checkpointsFormat: SqliteFormat = {
  name: "checkpoints",
  version: 1,
  errorKind: "checkpoint",
  tables: [
    "CREATE TABLE tailrace_checkpoints (name TEXT PRIMARY KEY, revision INTEGER NOT NULL, record TEXT NOT NULL) STRICT",
    `CREATE TABLE tailrace_checkpoint_entries (
      name TEXT NOT NULL,
      section TEXT NOT NULL,
      key TEXT NOT NULL,
      value TEXT NOT NULL,
      PRIMARY KEY (name, section, key)
    ) STRICT, WITHOUT ROWID`,
  ],
};
