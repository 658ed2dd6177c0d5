import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Cql, cqlRequirement, type CqlStatement, quoteName } from "../../core/cql.ts";
import type { Source, SourceReader } from "../../core/source.ts";
import { findJournal, type JournalOptions, named, type TableSchema, tablesOf } from "./catalog.ts";
import { ID, type RowKey } from "./layout.ts";
import { adaptivePager, rowPages } from "../../core/cql_pager.ts";
import { checkOptions } from "./read_options.ts";

/** The last partition key read, and of which table. */
type Position = { readonly table: string; readonly after: RowKey };

/** Every persistence id of a journal, once and in no order. That includes ids whose events have all been deleted. */
export function persistenceIds(options: JournalOptions): Source<string, Cql> {
  checkOptions("Cassandra.persistenceIds", options, ["metadataTable"]);
  return {
    name: "cassandra.persistenceIds",
    identity: { keyspace: options.keyspace, table: options.table ?? "messages" },
    version: 1,
    requires: [cqlRequirement],
    endless: false,
    open: Effect.gen(function* () {
      const session = yield* Cql;
      const { messages, metadata } = yield* findJournal(session, options);
      // The plugin's list lacks ids begun before 1.0, and beside a renamed table it can be another journal's.
      const list = messages.name === "messages" &&
        named(yield* tablesOf(session, messages.keyspace), "all_persistence_ids");
      const tables = [messages, metadata, list].filter((table): table is TableSchema => Boolean(table));
      const pager = adaptivePager(session);
      const reader: SourceReader<string, null, Position> = {
        splits: Effect.succeed([{ id: "ids", spec: null }]),
        read: (_, from, memory) => {
          const delivered = new Set(Array.from(memory.entries(), ([id]) => id));
          const left = tables.slice(Math.max(0, tables.findIndex(({ name }) => name === from?.table)));
          return Stream.flatMap(
            Stream.fromIterable(left),
            (table) =>
              Stream.map(
                rowPages(pager, keysAfter(table, table.name === from?.table ? from.after : undefined)),
                (rows) => {
                  const values = rows.map((row) => row[ID] as string).filter((id) =>
                    !delivered.has(id) && delivered.add(id)
                  );
                  const position = { table: table.name, after: rows.at(-1)!.map(String) };
                  return { values, position, remember: values.map((id) => [id, true] as const) };
                },
              ),
          );
        },
      };
      return reader;
    }),
  };
}

function keysAfter({ keyspace, name, partitionKey }: TableSchema, after: RowKey | undefined): CqlStatement {
  const key = partitionKey.map((column) => quoteName(column)).join(", ");
  const text = `SELECT DISTINCT ${key} FROM ${quoteName(keyspace, name)}`;
  return after
    ? { text: `${text} WHERE token(${key}) > token(${after.map(() => "?").join(", ")})`, values: after }
    : { text };
}
