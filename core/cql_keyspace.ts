import * as Effect from "effect/Effect";
import { allRows, type CqlSession, quoteName } from "./cql.ts";
import type { TailraceError } from "./errors.ts";

/** How many copies of each row a new keyspace keeps: in all, or in each data centre. */
export type Replication = number | Readonly<Record<string, number>>;

/** Creates the keyspace if it is missing, and gives its name as it is stored. */
export function ensureKeyspace(
  session: CqlSession,
  options: { readonly keyspace: string; readonly replication?: Replication },
): Effect.Effect<string, TailraceError> {
  return Effect.gen(function* () {
    const known = (yield* allRows(session, { text: "SELECT keyspace_name FROM system_schema.keyspaces" })).flat();
    const keyspace = known.includes(options.keyspace) ? options.keyspace : options.keyspace.toLowerCase();
    if (known.includes(keyspace)) return keyspace;
    const replication = options.replication ??
      Math.min(3, 1 + (yield* allRows(session, { text: "SELECT peer FROM system.peers" })).length);
    const [strategy, factors] = typeof replication === "number"
      ? ["SimpleStrategy", { replication_factor: replication }]
      : ["NetworkTopologyStrategy", replication];
    const entries = Object.entries(factors).map(([name, copies]) => `'${name.replaceAll("'", "''")}': ${copies}`);
    yield* session.execute({
      text: `CREATE KEYSPACE IF NOT EXISTS ${quoteName(keyspace)}
        WITH replication = {'class': '${strategy}', ${entries.join(", ")}}`,
    });
    return keyspace;
  });
}
