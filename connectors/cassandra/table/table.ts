import { randomUUID } from "node:crypto";
import * as Effect from "effect/Effect";
import { Cql, cqlRequirement, type CqlSession } from "../../../core/cql.ts";
import { ensureKeyspace, type Replication } from "../../../core/cql_keyspace.ts";
import { TailraceError, usageError } from "../../../core/errors.ts";
import type { Sink, SinkWriter } from "../../../core/sink.ts";
import { rowOf } from "../../../serializers/rows.ts";
import { isInvalidRequest } from "../failures.ts";
import { attempt } from "../open_journal.ts";
import { checkOptions } from "../read_options.ts";
import { checkCounts, checkNames, checkReplication } from "../sink/checks.ts";
import { prepareElection } from "./new_table.ts";
import { createTarget, findTarget, type Target, type Wanted } from "./schema.ts";
import { type TaskTable, taskWriter } from "./task_writer.ts";
import { isOpenList, isPlainType } from "./types.ts";
import { CONVERT_HINT, type Upsert, upsertsOf } from "./upserts.ts";
import { writeTimes } from "./write_times.ts";

/** Where and how {@link table} writes. */
export interface TableOptions {
  readonly keyspace: string;
  readonly table: string;
  /** The columns of the primary key. In a new table, the first is the partition key. */
  readonly key: ReadonlyArray<string>;
  /** For a new table: CQL types, as in `{ total: "decimal" }`. Other columns follow from the first rows. */
  readonly columns?: Readonly<Record<string, string>>;
  /** The most writes under way at once. Default: 64. */
  readonly concurrency?: number;
  /** For a new keyspace: the copies of each row, in all or by data centre. Default: one for each node, up to 3. */
  readonly replication?: Replication;
}

/**
 * Upserts each value as a row of a table, which is created if it is missing. The last value for a key wins.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventTable({ keyspace: "pekko" })).pipe(
 *   Pipeline.map(({ persistenceId, sequenceNr }) => ({ id: persistenceId, latest: sequenceNr })),
 *   Pipeline.to(Cassandra.table({ keyspace: "views", table: "entities", key: ["id"] })),
 * );
 * ```
 */
export function table(options: TableOptions): Sink<unknown, Cql> {
  check(options);
  const { keyspace, table, key, concurrency = 64 } = options;
  return {
    name: "cassandra.table",
    identity: { keyspace, table, key: [...key] },
    requires: [cqlRequirement],
    guarantee: "idempotent",
    open: Effect.fnUntraced(function* ({ checkpoints, cluster }) {
      const session = yield* Cql;
      const keyspace = yield* ensureKeyspace(session, options);
      const found = yield* findTarget(session, { ...options, keyspace });
      const tableId = cluster ? randomUUID() : undefined;
      if (cluster && found === undefined) yield* prepareElection(session, keyspace);
      const { targetFor, send } = tableAt(session, { ...options, keyspace, tableId }, concurrency, found);
      const times = writeTimes(checkpoints !== undefined);
      const writer: SinkWriter<unknown, number> = {
        start: (resumed) => Effect.sync(() => times.resume(resumed ?? 0)),
        write: Effect.fnUntraced(function* (values) {
          const rows = yield* attempt(() => values.map(rowOf));
          const target = yield* targetFor(rows);
          const upserts = yield* attempt(() => upsertsOf(target, rows));
          yield* send(target, upserts.map((json) => ({ json, time: times.next() })));
        }),
        prepare: () => Effect.sync(times.mark),
        commit: (mark) => Effect.sync(() => times.advance(mark)),
        handout: Effect.sync((): Handout => ({ keyspace, tableId: tableId!, firstTime: times.reserve() })),
        gather: () => Effect.void,
      };
      return writer;
    }),
    inTasks: Object.values(options.columns ?? {}).some(isOpenList) ? undefined : {
      open: ({ handout }) =>
        Effect.map(Cql, (session) => {
          const { firstTime, ...place } = handout as Handout;
          return taskWriter(tableAt(session, { ...options, ...place }, concurrency), firstTime);
        }),
    },
  };
}

type Handout = { readonly keyspace: string; readonly tableId: string; readonly firstTime: number };

function tableAt(session: CqlSession, wanted: Wanted, concurrency: number, found?: Target): TaskTable {
  return {
    targetFor: Effect.fnUntraced(function* (rows) {
      return found ??= (yield* findTarget(session, wanted)) ?? (yield* createTarget(session, wanted, rows));
    }),
    send: (target, upserts) =>
      Effect.forEach(upserts, (it) => upsert(session, target, it), { concurrency, discard: true }),
  };
}

function upsert(
  session: CqlSession,
  { name }: Target,
  { json, time }: Upsert,
): Effect.Effect<unknown, TailraceError> {
  const text = `INSERT INTO ${name} JSON ? DEFAULT UNSET USING TIMESTAMP ?`;
  // Two writes with one time would both keep their list elements. The runner's retry gets new times.
  return Effect.mapError(
    session.execute({ text, values: [json, time], once: true }),
    (error) =>
      isInvalidRequest(error.cause)
        ? new TailraceError({ kind: "data", problem: `${error.problem} (in ${name})`, hint: CONVERT_HINT })
        : error,
  );
}

function check(options: TableOptions): void {
  checkOptions("Cassandra.table", options, ["key", "columns", "concurrency", "replication"]);
  const { keyspace, table, key, columns = {}, concurrency = 1, replication } = options;
  checkNames(keyspace, table);
  checkCounts("concurrency", [concurrency]);
  checkReplication(replication);
  const named = Array.isArray(key) && key.length > 0 && key.every((column) => typeof column === "string");
  if (!named || new Set(key).size < key.length) {
    throw usageError("Cassandra.table needs a key: a list of columns, each once", 'Pass one, as in key: ["id"]');
  }
  for (const [column, type] of Object.entries(columns)) {
    if (isPlainType(type)) continue;
    throw usageError(`"${type}" is not a CQL type, for the column "${column}"`, "Give a type alone, such as set<text>");
  }
}
