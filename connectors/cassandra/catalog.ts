import * as Effect from "effect/Effect";
import { allRows, type CqlSession } from "../../core/cql.ts";
import { TailraceError } from "../../core/errors.ts";

/** A table as the server describes it. */
export interface TableSchema {
  readonly keyspace: string;
  readonly name: string;
  readonly columns: ReadonlySet<string>;
  readonly partitionKey: ReadonlyArray<string>;
  readonly clustering: ReadonlyArray<string>;
}

/** Which tables hold a journal. Names are as in CQL without quotes, unless a table has exactly that name. */
export interface JournalOptions {
  readonly keyspace: string;
  /** Default: `messages`. */
  readonly table?: string;
  /** The table that records deletions, or `false` to ignore them. Default: found by its columns. */
  readonly metadataTable?: string | false;
}

/** The tables of one journal. */
export interface JournalTables {
  readonly messages: TableSchema;
  readonly metadata: TableSchema | undefined;
}

/** Finds a journal's tables, or fails with the names that would have worked. */
export const findJournal: (session: CqlSession, options: JournalOptions) => Effect.Effect<
  JournalTables,
  TailraceError
> = Effect.fnUntraced(function* (session: CqlSession, options: JournalOptions) {
  const { keyspace, table = "messages", metadataTable } = options;
  const keyspaces = yield* allRows(session, { text: "SELECT keyspace_name FROM system_schema.keyspaces" });
  const stored = [keyspace, keyspace.toLowerCase()].find((name) => keyspaces.some(([known]) => known === name));
  const tables = stored === undefined ? [] : yield* tablesOf(session, stored);
  const messages = named(tables, table);
  if (messages === undefined || !isJournal(messages)) {
    const problem = stored === undefined
      ? `The keyspace "${keyspace}" does not exist`
      : messages === undefined
      ? `The keyspace "${keyspace}" has no table "${table}"`
      : `The table ${keyspace}.${table} is not a journal: its key is not persistence_id, partition_nr and sequence_nr`;
    const journals = (yield* tablesOf(session)).filter(isJournal).map((it) => `${it.keyspace} (table ${it.name})`);
    const hint = journals.length > 0 ? `Keyspaces with a journal: ${journals.join(", ")}` : "No keyspace has a journal";
    return yield* new TailraceError({ kind: "failed", problem, hint });
  }
  if (metadataTable === false) return { messages, metadata: undefined };

  const candidates = tables.filter(isMetadata);
  const metadata = metadataTable === undefined ? evident(messages, tables) : named(candidates, metadataTable);
  if (metadata !== undefined || (metadataTable === undefined && candidates.length === 0)) return { messages, metadata };
  return yield* new TailraceError({
    kind: "failed",
    problem: metadataTable === undefined
      ? `Cannot tell which table records the deletions of ${keyspace}.${table}`
      : `The keyspace "${keyspace}" has no metadata table "${metadataTable}"`,
    hint: `Set metadataTable to one of: ${[...candidates.map((it) => it.name), "false"].join(", ")}`,
  });
});

/** Another journal's deletions would hide live events, so this does not guess. */
function evident(messages: TableSchema, tables: ReadonlyArray<TableSchema>): TableSchema | undefined {
  const candidates = tables.filter(isMetadata);
  const usual = named(candidates, "metadata");
  if (usual !== undefined && messages.name === "messages") return usual;
  return candidates.length === 1 && tables.filter(isJournal).length === 1 ? candidates[0] : undefined;
}

/** The table of that name, or else of that name in lower case. */
export function named(tables: ReadonlyArray<TableSchema>, name: string): TableSchema | undefined {
  return tables.find((table) => table.name === name) ?? tables.find((table) => table.name === name.toLowerCase());
}

function isJournal({ partitionKey, clustering, columns }: TableSchema): boolean {
  return /^(persistence|processor)_id,partition_nr$/.test(partitionKey.join()) && clustering[0] === "sequence_nr" &&
    (columns.has("event") || columns.has("message"));
}

function isMetadata({ partitionKey, clustering, columns }: TableSchema): boolean {
  return partitionKey.join() === "persistence_id" && clustering.length === 0 && columns.has("deleted_to");
}

/** The tables of one keyspace, or of all. */
export function tablesOf(session: CqlSession, keyspace?: string): Effect.Effect<TableSchema[], TailraceError> {
  const text = "SELECT keyspace_name, table_name, column_name, kind, position FROM system_schema.columns";
  const statement = keyspace === undefined ? { text } : { text: `${text} WHERE keyspace_name = ?`, values: [keyspace] };
  return Effect.map(allRows(session, statement), (rows) => {
    const tables = new Map<
      string,
      TableSchema & { columns: Set<string>; partitionKey: string[]; clustering: string[] }
    >();
    for (const [keyspace, name, column, kind, position] of rows as [string, string, string, string, number][]) {
      const key = `${keyspace}.${name}`;
      const table = tables.get(key) ?? { keyspace, name, columns: new Set(), partitionKey: [], clustering: [] };
      tables.set(key, table);
      table.columns.add(column);
      if (kind === "partition_key") table.partitionKey[position] = column;
      if (kind === "clustering") table.clustering[position] = column;
    }
    return [...tables.keys()].sort().map((key) => tables.get(key)!);
  });
}
