// Where Eventuate keeps a log in Cassandra, and how its rows are read.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { allRows, type CqlSession, quoteName } from "../../../core/cql.ts";
import { type Pager, rowPages } from "../../../core/cql_pager.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { LogOptions } from "../options.ts";
import { NO_BYTES } from "../protobuf.ts";
import type { Row } from "./store.ts";

type TableOptions = Pick<LogOptions, "keyspace" | "tablePrefix">;

/** The endings of the tables that all logs share. */
export const SHARED_TABLES: ReadonlyArray<string> = ["elc", "rp", "del", "tailrace_heads", "tailrace_staged"];

/** Eventuate sends its names without quotes, so Cassandra has them in lower case. */
export function tableOf({ keyspace = "eventuate", tablePrefix = "log" }: TableOptions, ending: string): string {
  return quoteName(keyspace.toLowerCase(), `${tablePrefix}_${ending}`.toLowerCase());
}

/** What follows the prefix in the names of the keyspace's tables. */
export function endingsIn(session: CqlSession, options: TableOptions): Effect.Effect<string[], TailraceError> {
  const { keyspace = "eventuate", tablePrefix = "log" } = options;
  const text = "SELECT table_name FROM system_schema.tables WHERE keyspace_name = ?";
  const prefix = `${tablePrefix}_`.toLowerCase();
  return Effect.map(
    allRows(session, { text, values: [keyspace.toLowerCase()] }),
    (rows) =>
      (rows.flat() as string[]).filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length)),
  );
}

export const requireLog: (
  session: CqlSession,
  options: TableOptions,
  logId: string,
) => Effect.Effect<void, TailraceError> = Effect.fnUntraced(function* (session, options, logId) {
  const { keyspace = "eventuate", tablePrefix = "log" } = options;
  const endings = yield* endingsIn(session, options);
  const logs = endings.filter((ending) =>
    !SHARED_TABLES.includes(ending) && !(ending.endsWith("_agg") && endings.includes(ending.slice(0, -"_agg".length)))
  );
  if (logs.includes(logId.toLowerCase())) return;
  return yield* usageError(
    `The keyspace "${keyspace}" has no log "${logId}"`,
    logs.length > 0 ? `Its logs are ${logs.join(", ")}` : `It has none with the table prefix "${tablePrefix}"`,
  );
});

/** The partitions that have rows, in order. Asking for them crosses any gap, whatever the partition size. */
export function partitionsOf(session: CqlSession, table: string): Effect.Effect<number[], TailraceError> {
  return Effect.map(
    allRows(session, { text: `SELECT DISTINCT partition_nr FROM ${table}` }),
    (rows) => rows.map(([partition]) => partition as number).sort((a, b) => a - b),
  );
}

/** The rows from a sequence number on, in these partitions, one after the other. */
export function rowsOf(
  pager: Pager,
  table: string,
  partitions: Iterable<number>,
  from: number,
): Stream.Stream<ReadonlyArray<Row>, TailraceError> {
  const text = `SELECT sequence_nr, event FROM ${table} WHERE partition_nr = ? AND sequence_nr >= ?`;
  return Stream.fromIterable(partitions).pipe(
    Stream.flatMap((partition) => rowPages(pager, { text, values: [partition, from] })),
    Stream.map((rows) => rows.map(([sequenceNr, bytes]) => ({ sequenceNr, bytes: bytes ?? NO_BYTES }) as Row)),
  );
}
