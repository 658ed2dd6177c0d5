import { statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Schedule from "effect/Schedule";
import { TailraceError, usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import { Sqlite, type SqliteConnection, type SqliteDatabase, type SqliteTransaction } from "../../core/sqlite.ts";
import { explain } from "./failures.ts";
import { ensureFormat, findFormat } from "./versions.ts";

/** Which database to use. */
export interface LayerOptions {
  /** The database file. A journal and checkpoints may share one. */
  readonly path: string;
}

const BUSY_PAUSE_MS = 20;
const BUSY_WAIT_MS = 5000;

/** Provides the database that this connector's sources and sinks use. Each opens the file when its run starts. */
export function layer(options: LayerOptions): Layer.Layer<Sqlite> {
  return Layer.succeed(Sqlite, databaseAt(options));
}

/** The service itself. */
export function databaseAt(options: LayerOptions): SqliteDatabase {
  refuseUnknownOptions("Sqlite", options, ["path"]);
  if (typeof options.path !== "string" || options.path === "" || options.path === ":memory:") {
    throw usageError("SQLite needs the path of a file", 'Give one, as in { path: "journal.db" }');
  }
  const path = resolve(options.path);
  return {
    open: Effect.fnUntraced(function* (access) {
      const database = yield* Effect.acquireRelease(
        attempt(path, () => openFile(path, access)),
        (database) => Effect.sync(() => database.close()),
      );
      if (access === "read") {
        yield* attempt(path, () => database.exec("PRAGMA query_only = ON; PRAGMA cache_size = -32000"));
      } else {
        yield* Effect.acquireRelease(
          attempt(path, () => startWriteAheadLog(database)),
          // A file at rest without the log can be read from a read-only folder. This fails while others have it open.
          (started) =>
            started ? Effect.ignore(Effect.try(() => database.exec("PRAGMA journal_mode = DELETE"))) : Effect.void,
        );
      }
      return connectionTo(database, path);
    }),
  };
}

function openFile(path: string, access: "read" | "write"): DatabaseSync {
  const found = statSync(path, { throwIfNoEntry: false });
  if (found?.isFile() === false) throw failure(`${path} is not a file`, "Give the path of a SQLite database");
  if (!found && access === "read") throw failure(`The SQLite database ${path} does not exist`, "Check the path");
  if (!found && !statSync(dirname(path), { throwIfNoEntry: false })) {
    throw failure(`The folder of the SQLite database ${path} does not exist`, "Create it, or check the path");
  }
  // Not `readOnly`, even to read: such a connection leaves the -wal and -shm files behind.
  return new DatabaseSync(path);
}

/** Lets readers and a writer work at once. Gives `false` if the log was in use already. */
function startWriteAheadLog(database: DatabaseSync): boolean {
  const before = database.prepare("PRAGMA journal_mode").all()[0].journal_mode;
  database.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32000");
  database.exec("PRAGMA temp_store = FILE");
  return before !== "wal";
}

function connectionTo(database: DatabaseSync, path: string): SqliteConnection {
  const statements = new Map<string, StatementSync>();
  const prepared = (sql: string): StatementSync => {
    let statement = statements.get(sql);
    if (!statement) statements.set(sql, statement = database.prepare(sql));
    return statement;
  };
  const transaction: SqliteTransaction = {
    all: (sql, ...parameters) => prepared(sql).all(...parameters) as Array<never>,
    run: (sql, ...parameters) => Number(prepared(sql).run(...parameters).changes),
  };
  const transact = (begin: string): SqliteConnection["read"] => (body) =>
    // The driver is synchronous: without the yield, timers and signals would wait for many transactions.
    Effect.andThen(
      Effect.yieldNow,
      attempt(path, () => {
        database.exec(begin);
        try {
          const result = body(transaction);
          database.exec("COMMIT");
          return result;
        } catch (thrown) {
          try {
            database.exec("ROLLBACK");
          } catch {
            // SQLite has rolled back by itself, as it does on a full disk.
          }
          throw thrown;
        }
      }),
    );
  const [read, write] = [transact("BEGIN"), transact("BEGIN IMMEDIATE")];
  return {
    path,
    read,
    write,
    findFormat: (format) => read((it) => findFormat(it, path, format)),
    ensureFormat: (format) => write((it) => ensureFormat(it, path, format)),
  };
}

/** Waits for a busy database here, since SQLite's own timeout would block the whole process. */
function attempt<A>(path: string, action: () => A): Effect.Effect<A, TailraceError> {
  return Effect.retry(Effect.try({ try: action, catch: (thrown) => explain(thrown, path) }), {
    while: (error) => error.kind === "unavailable",
    schedule: Schedule.spaced(BUSY_PAUSE_MS),
    times: BUSY_WAIT_MS / BUSY_PAUSE_MS,
  });
}

function failure(problem: string, hint: string): TailraceError {
  return new TailraceError({ kind: "failed", problem, hint });
}
