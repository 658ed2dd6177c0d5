import * as Effect from "effect/Effect";
import { allRows, type CqlSession, quoteName } from "../../../core/cql.ts";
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
  const keyspace = (options.keyspace ?? "eventuate").toLowerCase();
  const text = "SELECT keyspace_name FROM system_schema.keyspaces WHERE keyspace_name = ?";
  if ((yield* allRows(session, { text, values: [keyspace] })).length === 0) {
    const peers = yield* allRows(session, { text: "SELECT peer FROM system.peers" });
    const strategy = strategyOf(options.replication ?? Math.min(3, peers.length + 1));
    yield* session.execute({
      text: `CREATE KEYSPACE IF NOT EXISTS ${quoteName(keyspace)} WITH replication = { ${strategy} }`,
    });
  }
  const present = yield* endingsIn(session, options);
  for (const [ending, columns] of Object.entries(tablesOf(options.logId))) {
    if (present.includes(ending.toLowerCase())) continue;
    yield* session.execute({ text: `CREATE TABLE IF NOT EXISTS ${tableOf(options, ending)} (${columns})` });
  }
});

function strategyOf(replication: NonNullable<LogOptions["replication"]>): string {
  if (typeof replication === "number") return `'class': 'SimpleStrategy', 'replication_factor': ${replication}`;
  const centres = Object.entries(replication).map(([name, copies]) => `'${name.replaceAll("'", "''")}': ${copies}`);
  return `'class': 'NetworkTopologyStrategy', ${centres.join(", ")}`;
}
