import { randomUUID } from "node:crypto";
import type * as Effect from "effect/Effect";
import { type ErrorKind, TailraceError } from "../../core/errors.ts";
import type { SqliteConnection, SqliteTransaction } from "../../core/sqlite.ts";

/** A set of tables with a version. `tailrace_formats` lists those that a file holds. */
export interface Format {
  readonly name: string;
  readonly version: number;
  readonly errorKind: ErrorKind;
  readonly tables: ReadonlyArray<string>;
}

/** `ordering` counts the events as they were written. Rows are never changed or removed. */
export const journalFormat: Format = {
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
export const checkpointsFormat: Format = {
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

/** The random id that the tables got when they were created, or `undefined` if the file does not have them. */
export function findFormat(transaction: SqliteTransaction, path: string, format: Format): string | undefined {
  if (transaction.all("SELECT 1 FROM sqlite_master WHERE name = 'tailrace_formats'").length === 0) return undefined;
  const [found] = transaction.all<{ version: number; id: string }>(
    "SELECT version, id FROM tailrace_formats WHERE name = ?",
    format.name,
  );
  if (found && found.version !== format.version) {
    throw new TailraceError({
      kind: format.errorKind,
      problem:
        `${path} has ${format.name} format ${found.version}, and this Tailrace knows only format ${format.version}`,
      hint: "Use a newer Tailrace",
    });
  }
  return found?.id;
}

/** Creates the tables unless they are there. */
export function ensureFormat(connection: SqliteConnection, format: Format): Effect.Effect<void, TailraceError> {
  return connection.write((transaction) => {
    if (findFormat(transaction, connection.path, format) !== undefined) return;
    transaction.run(
      "CREATE TABLE IF NOT EXISTS tailrace_formats (name TEXT PRIMARY KEY, version INTEGER NOT NULL, id TEXT NOT NULL)",
    );
    for (const table of format.tables) transaction.run(table);
    transaction.run("INSERT INTO tailrace_formats VALUES (?, ?, ?)", format.name, format.version, randomUUID());
  });
}
