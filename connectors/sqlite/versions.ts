// The table tailrace_formats, which says what a file holds and in which version.
import { randomUUID } from "node:crypto";
import { TailraceError } from "../../core/errors.ts";
import type { SqliteFormat, SqliteTransaction } from "../../core/sqlite.ts";

/** The id of a format's tables, if the file has them. It throws for another version. */
export function findFormat(transaction: SqliteTransaction, path: string, format: SqliteFormat): string | undefined {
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

/** The same, but missing tables are created. */
export function ensureFormat(transaction: SqliteTransaction, path: string, format: SqliteFormat): string {
  const found = findFormat(transaction, path, format);
  if (found !== undefined) return found;
  transaction.run(
    "CREATE TABLE IF NOT EXISTS tailrace_formats (name TEXT PRIMARY KEY, version INTEGER NOT NULL, id TEXT NOT NULL)",
  );
  for (const table of format.tables) transaction.run(table);
  const id = randomUUID();
  transaction.run("INSERT INTO tailrace_formats VALUES (?, ?, ?)", format.name, format.version, id);
  return id;
}
