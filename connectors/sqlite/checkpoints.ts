import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import {
  type CheckpointEntry,
  type CheckpointHead,
  Checkpoints,
  type CheckpointSave,
  type CheckpointStore,
} from "../../core/checkpoint.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { SqliteConnection, SqliteTransaction } from "../../core/sqlite.ts";
import { databaseAt, type LayerOptions } from "./database.ts";
import { checkpointsFormat } from "./formats.ts";

const PAGE_SIZE = 1000;

/** Keeps the progress of named runs in a SQLite file, which is created if it is missing. */
export function checkpoints(options: LayerOptions): Layer.Layer<Checkpoints, TailraceError> {
  return Layer.effect(
    Checkpoints,
    databaseAt(options).open("write").pipe(
      Effect.tap((connection) => connection.ensureFormat(checkpointsFormat)),
      Effect.map(storeOn),
    ),
  );
}

/** The store in a file that has its tables. */
export function storeOn(connection: SqliteConnection): CheckpointStore {
  return {
    location: `sqlite:${connection.path}`,
    head: (name) => connection.read((transaction) => readHead(transaction, name)),
    entries: (name, section) =>
      Stream.unfold(undefined as string | undefined, (after) =>
        connection.read((transaction) => {
          const page = readEntries(transaction, name, section, after);
          return page.length === 0 ? undefined : [page, page[page.length - 1].key] as const;
        })),
    save: (name, save) => connection.write((transaction) => applySave(transaction, name, save)),
    names: connection.read((transaction) =>
      transaction.all<{ name: string }>("SELECT name FROM tailrace_checkpoints ORDER BY name").map((row) => row.name)
    ),
  };
}

function readHead(transaction: SqliteTransaction, name: string): CheckpointHead | undefined {
  const [row] = transaction.all<CheckpointHead>(
    "SELECT revision, record FROM tailrace_checkpoints WHERE name = ?",
    name,
  );
  return row && { revision: row.revision, record: row.record };
}

function readEntries(transaction: SqliteTransaction, name: string, section: string, after?: string): CheckpointEntry[] {
  return transaction.all<CheckpointEntry>(
    `SELECT key, value FROM tailrace_checkpoint_entries
     WHERE name = ? AND section = ? AND key ${after === undefined ? ">=" : ">"} ? ORDER BY key LIMIT ${PAGE_SIZE}`,
    name,
    section,
    after ?? "",
  ).map(({ key, value }) => ({ section, key, value }));
}

/** Adds a save to a transaction. On a conflict it changes nothing, and gives `false`. */
export function applySave(transaction: SqliteTransaction, name: string, save: CheckpointSave): boolean {
  if ((readHead(transaction, name)?.revision ?? 0) !== save.expected) return false;
  transaction.run("INSERT OR REPLACE INTO tailrace_checkpoints VALUES (?, ?, ?)", name, save.expected + 1, save.record);
  if (save.clear) transaction.run("DELETE FROM tailrace_checkpoint_entries WHERE name = ?", name);
  for (const { section, key, value } of save.changes) {
    if (value === null) {
      transaction.run(
        "DELETE FROM tailrace_checkpoint_entries WHERE name = ? AND section = ? AND key = ?",
        name,
        section,
        key,
      );
    } else {
      transaction.run(
        "INSERT OR REPLACE INTO tailrace_checkpoint_entries VALUES (?, ?, ?, ?)",
        name,
        section,
        key,
        value,
      );
    }
  }
  return true;
}
