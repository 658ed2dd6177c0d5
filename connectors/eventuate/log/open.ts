import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Requirement } from "../../../core/connector.ts";
import { type Cql, cqlRequirement } from "../../../core/cql.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { type Sqlite, sqliteRequirement } from "../../../core/sqlite.ts";
import { checkLogId, positive } from "../options.ts";
import { type CassandraLogOptions, openCassandraLog } from "./cassandra_store.ts";
import { openSqliteLog } from "./sqlite_store.ts";
import type { LogStore } from "./store.ts";

/** The kinds of storage. */
export type Store = "sqlite" | "cassandra";

/** The service that a kind of storage needs. */
export type ServiceOf<S extends Store> = S extends "sqlite" ? Sqlite : Cql;

/** A log of our own. The options for tables apply to Cassandra. */
export interface LogOptions<S extends Store = Store> extends CassandraLogOptions {
  readonly logId: string;
  readonly store: S;
}

/** Checks the options, and says what the log needs. */
export function requirementOf({ logId, store, partitionSize = 1, replicationFactor = 1 }: LogOptions): Requirement {
  checkLogId(logId);
  positive("partitionSize", partitionSize);
  positive("replicationFactor", replicationFactor);
  if (store === "sqlite" || store === "cassandra") return store === "sqlite" ? sqliteRequirement : cqlRequirement;
  throw usageError(`The store of a log cannot be ${JSON.stringify(store)}`, 'Use "sqlite" or "cassandra"');
}

/** Opens a log for writing, and creates it if it is missing. */
export function openLog<S extends Store>(
  options: LogOptions<S>,
): Effect.Effect<LogStore, TailraceError, ServiceOf<S> | Scope.Scope> {
  const { logId, store } = options;
  return (store === "sqlite" ? openSqliteLog(logId, "write") : openCassandraLog(logId, options)) as never;
}
