import * as Context from "effect/Context";
import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Connector, Requirement } from "./connector.ts";
import type { ErrorKind, TailraceError } from "./errors.ts";

/** What a column or a parameter holds. */
export type SqliteValue = null | number | bigint | string | Uint8Array;

/** Runs statements inside one transaction. Each text is prepared once, so keep values in the parameters. */
export interface SqliteTransaction {
  readonly all: <Row>(sql: string, ...parameters: ReadonlyArray<SqliteValue>) => Array<Row>;
  /** Gives the number of rows changed. */
  readonly run: (sql: string, ...parameters: ReadonlyArray<SqliteValue>) => number;
}

/** A set of tables with a version. The table `tailrace_formats` lists those that a file holds. */
export interface SqliteFormat {
  readonly name: string;
  readonly version: number;
  /** Of the error for a file that has another version. */
  readonly errorKind: ErrorKind;
  /** The statements that create the tables. */
  readonly tables: ReadonlyArray<string>;
}

/**
 * An open database. A body that throws is rolled back. While the database is busy the body is tried again, and after
 * some seconds the error is of kind `unavailable`.
 */
export interface SqliteConnection {
  readonly path: string;
  readonly read: <A>(body: (transaction: SqliteTransaction) => A) => Effect.Effect<A, TailraceError>;
  /** What the body changed is durable when this succeeds. */
  readonly write: <A>(body: (transaction: SqliteTransaction) => A) => Effect.Effect<A, TailraceError>;
  /** The random id that the tables got when they were created, or `undefined` if the file does not have them. */
  readonly findFormat: (format: SqliteFormat) => Effect.Effect<string | undefined, TailraceError>;
  /** Creates the tables unless they are there, and gives their id. */
  readonly ensureFormat: (format: SqliteFormat) => Effect.Effect<string, TailraceError>;
}

/** One database file. */
export interface SqliteDatabase {
  /** Opening to `write` creates a missing file; opening to `read` refuses it. */
  readonly open: (access: "read" | "write") => Effect.Effect<SqliteConnection, TailraceError, Scope.Scope>;
}

/** The service that `Sqlite.layer` provides. */
export class Sqlite extends Context.Service<Sqlite, SqliteDatabase>()("tailrace/Sqlite") {}

/** For the `requires` of a source or sink that uses {@link Sqlite}. */
export const sqliteRequirement: Requirement = { key: Sqlite.key, layer: "Sqlite.layer({ path })" };

/** For the `oneMachine` of the same sources and sinks. */
export const sqliteOneMachine: Connector["oneMachine"] = {
  because: "a SQLite database is a file on one machine",
  hint: "Run it without --master, or keep the data in Cassandra, PostgreSQL or files on shared storage",
};
