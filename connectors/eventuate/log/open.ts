import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { Requirement } from "../../../core/connector.ts";
import { type Cql, cqlRequirement } from "../../../core/cql.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import { type Sqlite, sqliteRequirement } from "../../../core/sqlite.ts";
import { checkLogId, type LogOptions, positive, type Store } from "../options.ts";
import { openCassandraLog } from "./cassandra_store.ts";
import { openSqliteLog } from "./sqlite_store.ts";
import type { LogStore } from "./store.ts";

/** The service that a kind of storage needs. */
export type ServiceOf<S extends Store> = S extends "sqlite" ? Sqlite : Cql;

const CASSANDRA_OPTIONS = ["keyspace", "tablePrefix", "partitionSize", "replication"];

/** Checks the options, and says what the log needs. `own` names the further options of the call. */
export function requirementOf(call: string, options: LogOptions, own: ReadonlyArray<string> = []): Requirement {
  refuseUnknownOptions(call, options, [
    "logId",
    "store",
    ...own,
    ...options?.store === "sqlite" ? [] : CASSANDRA_OPTIONS,
  ]);
  const { logId, store, partitionSize = 1, replication = 1 } = options;
  checkLogId(logId);
  positive("partitionSize", partitionSize);
  const copies = replication instanceof Object ? Object.values(replication) : [replication];
  for (const count of copies.length > 0 ? copies : [0]) positive("replication", count);
  if (store === "sqlite" || store === "cassandra") return store === "sqlite" ? sqliteRequirement : cqlRequirement;
  throw usageError(`The store of a log cannot be ${JSON.stringify(store)}`, 'Use "sqlite" or "cassandra"');
}

/** Opens a log for writing, and creates it if it is missing. */
export function openLog<S extends Store>(
  options: LogOptions<S>,
): Effect.Effect<LogStore, TailraceError, ServiceOf<S> | Scope.Scope> {
  const { logId, store } = options;
  return (store === "sqlite" ? openSqliteLog(logId, "write") : openCassandraLog(options)) as never;
}
