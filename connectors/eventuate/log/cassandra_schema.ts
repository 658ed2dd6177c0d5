import * as Effect from "effect/Effect";
import type { CqlSession } from "../../../core/cql.ts";
import { ensureKeyspace } from "../../../core/cql_keyspace.ts";
import type { TailraceError } from "../../../core/errors.ts";
import type { LogOptions } from "../options.ts";
import { endingsIn, tableOf } from "./cassandra_tables.ts";

/** Eventuate's five tables and our two, by the endings of their names. */
function tablesOf(logId: string): Record<string, string> {
  return {
    [logId]: "partition_nr bigint, sequence_nr bigint, event blob, PRIMARY KEY (partition_nr, sequence_nr)",
    [`${logId}_agg`]: "aggregate_id text, sequence_nr bigint, event blob, PRIMARY KEY (aggregate_id, sequence_nr)",
    elc: "log_id text PRIMARY KEY, clock blob",
    rp: "log_id text, source_log_id text, source_log_read_pos bigint, PRIMARY KEY (log_id, source_log_id)",
    del: "log_id text PRIMARY KEY, deleted_to bigint",
    tailrace_heads: `log_id text PRIMARY KEY, revision bigint, head text, last_events blob,
      exact_id text, partition_size bigint`,
    tailrace_staged: `log_id text, writer text, number bigint, attempt text, events blob,
      PRIMARY KEY ((log_id, writer), number, attempt)`,
  };
}

/** Creates what a log lacks. Cassandra wants the right to create even with IF NOT EXISTS, so this looks first. */
export const ensureTables: (
  session: CqlSession,
  options: LogOptions,
) => Effect.Effect<void, TailraceError> = Effect.fnUntraced(function* (session, options) {
  yield* ensureKeyspace(session, { ...options, keyspace: (options.keyspace ?? "eventuate").toLowerCase() });
  const present = yield* endingsIn(session, options);
  for (const [ending, columns] of Object.entries(tablesOf(options.logId))) {
    if (present.includes(ending.toLowerCase())) continue;
    yield* session.execute({ text: `CREATE TABLE IF NOT EXISTS ${tableOf(options, ending)} (${columns})` });
  }
});
