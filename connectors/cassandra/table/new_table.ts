// Only rows show the columns of a new table, and on a cluster the tasks have the rows. Two different CREATE TABLE
// statements at once can split a cluster's schema, so the tasks elect one list of columns and use one table id.
import * as Effect from "effect/Effect";
import { type CqlSession, quoteName } from "../../../core/cql.ts";
import { TailraceError } from "../../../core/errors.ts";
import { isPlainType } from "./types.ts";

/** Names and CQL types. */
export type ColumnList = ReadonlyArray<readonly [name: string, type: string]>;

const ELECTIONS = "tailrace_new_tables";
const TTL_SECONDS = 864_000;

/** For the coordinator, before any task calls {@link electColumns}. */
export function prepareElection(session: CqlSession, keyspace: string): Effect.Effect<unknown, TailraceError> {
  return session.execute({
    text: `CREATE TABLE IF NOT EXISTS ${quoteName(keyspace, ELECTIONS)} (id uuid PRIMARY KEY, columns_v1 text)`,
  });
}

/** Gives the columns that were proposed first for a table id. */
export function electColumns(
  session: CqlSession,
  keyspace: string,
  tableId: string,
  proposed: ColumnList,
): Effect.Effect<ColumnList, TailraceError> {
  const name = quoteName(keyspace, ELECTIONS);
  return Effect.gen(function* () {
    yield* session.execute({
      text: `INSERT INTO ${name} (id, columns_v1) VALUES (?, ?) IF NOT EXISTS USING TTL ${TTL_SECONDS}`,
      values: [tableId, JSON.stringify(proposed)],
    });
    const text = `SELECT columns_v1 FROM ${name} WHERE id = ?`;
    const { rows } = yield* session.execute({ text, values: [tableId], consistency: "SERIAL" });
    const damaged = (): TailraceError =>
      new TailraceError({ kind: "data", problem: `A row of ${name} was changed`, hint: "Run it again" });
    const elected: ColumnList = yield* Effect.try({ try: () => JSON.parse(rows[0][0] as string), catch: damaged });
    return elected.every(([, type]) => isPlainType(type)) ? elected : yield* damaged();
  });
}
