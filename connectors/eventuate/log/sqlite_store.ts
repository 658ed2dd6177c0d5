import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { Sqlite, type SqliteFormat, type SqliteTransaction } from "../../../core/sqlite.ts";
import { EMPTY_HEAD, type Head, headText, type LogStore, parseHead, type Row } from "./store.ts";

const LOGS_FORMAT: SqliteFormat = {
  name: "eventuate_logs",
  version: 1,
  errorKind: "data",
  tables: [
    "CREATE TABLE tailrace_logs (log_id TEXT PRIMARY KEY, head TEXT NOT NULL) STRICT",
    `CREATE TABLE tailrace_log_events (log_id TEXT NOT NULL, sequence_nr INTEGER NOT NULL, event BLOB NOT NULL,
      PRIMARY KEY (log_id, sequence_nr)) STRICT`,
    `CREATE TABLE tailrace_log_staged (log_id TEXT NOT NULL, writer TEXT NOT NULL, number INTEGER NOT NULL,
      attempt TEXT NOT NULL, events BLOB NOT NULL, PRIMARY KEY (log_id, writer, number, attempt)) STRICT`,
  ],
};

/** A log in a file. */
interface SqliteLog extends LogStore {
  readonly path: string;
  /** Tells this file's logs from those of the same ids in another. */
  readonly fileId: string;
}

/** Opening to `write` creates a missing log; opening to `read` refuses it. */
export const openSqliteLog: (
  logId: string,
  access: "read" | "write",
) => Effect.Effect<SqliteLog, TailraceError, Sqlite | Scope.Scope> = Effect.fnUntraced(function* (logId, access) {
  const { read, write, path, findFormat, ensureFormat } = yield* (yield* Sqlite).open(access);
  const headIn = ({ all }: SqliteTransaction): Head =>
    parseHead(logId, all<{ head: string }>("SELECT head FROM tailrace_logs WHERE log_id = ?", logId)[0].head);

  const fileId = yield* (access === "write" ? ensureFormat : findFormat)(LOGS_FORMAT);
  if (fileId === undefined) return yield* usageError(`${path} holds no Eventuate log`, "Check the path");
  if (access === "write") {
    yield* write(({ run }) => run("INSERT OR IGNORE INTO tailrace_logs VALUES (?, ?)", logId, headText(EMPTY_HEAD)));
  }
  const known = yield* read(({ all }) =>
    all<{ log_id: string }>("SELECT log_id FROM tailrace_logs ORDER BY 1").map((row) => row.log_id)
  );
  if (!known.includes(logId)) {
    return yield* usageError(`${path} has no log "${logId}"`, `Its logs are: ${known.join(", ") || "none"}`);
  }
  // A newer head is refused before anything is staged or served.
  yield* read(headIn);

  return {
    logId,
    path,
    fileId,
    pollMs: 25,
    head: read(headIn),
    advance: (before, after, rows) =>
      write((transaction) => {
        if (headIn(transaction).revision !== before.revision) return false;
        transaction.run("UPDATE tailrace_logs SET head = ? WHERE log_id = ?", headText(after), logId);
        for (const { sequenceNr, bytes } of rows) {
          transaction.run("INSERT INTO tailrace_log_events VALUES (?, ?, ?)", logId, sequenceNr, bytes);
        }
        return true;
      }),
    read: (from, to, limit) =>
      read(({ all }) => {
        const sql = `SELECT sequence_nr AS sequenceNr, event AS bytes FROM tailrace_log_events
          WHERE log_id = ? AND sequence_nr BETWEEN ? AND ? ORDER BY sequence_nr LIMIT ?`;
        return all<Row>(sql, logId, from, to, limit);
      }),
    stage: ({ writer, number, attempt }, bytes) =>
      write(({ run }) => {
        run("INSERT OR REPLACE INTO tailrace_log_staged VALUES (?, ?, ?, ?, ?)", logId, writer, number, attempt, bytes);
      }),
    staged: ({ writer, number, attempt }) =>
      read(({ all }) => {
        const sql = "SELECT events FROM tailrace_log_staged WHERE (log_id, writer, number, attempt) = (?, ?, ?, ?)";
        return all<{ events: Uint8Array }>(sql, logId, writer, number, attempt).at(0)?.events;
      }),
    unstageBelow: (writer, number) =>
      write(({ run }) => {
        run("DELETE FROM tailrace_log_staged WHERE log_id = ? AND writer = ? AND number < ?", logId, writer, number);
      }),
  };
});
