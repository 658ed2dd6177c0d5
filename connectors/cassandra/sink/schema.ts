import * as Effect from "effect/Effect";
import { type CqlSession, quoteName } from "../../../core/cql.ts";
import { ensureKeyspace, type Replication } from "../../../core/cql_keyspace.ts";
import { TailraceError, usageError } from "../../../core/errors.ts";
import { findJournal, named, type TableSchema, tablesOf } from "../catalog.ts";
import { generationOf } from "../layout.ts";

/** The tables to write to. */
export interface SchemaOptions {
  readonly keyspace: string;
  readonly table?: string;
  readonly metadataTable?: string;
  readonly replication?: Replication;
}

const PAYLOAD = `writer_uuid text, ser_id int, ser_manifest text, event_manifest text, event blob,
  meta_ser_id int, meta_ser_manifest text, meta blob`;
const MESSAGES = `persistence_id text, partition_nr bigint, sequence_nr bigint, timestamp timeuuid, timebucket text,
  ${PAYLOAD}, tags set<text>, PRIMARY KEY ((persistence_id, partition_nr), sequence_nr, timestamp)`;
const METADATA = "persistence_id text PRIMARY KEY, deleted_to bigint, properties map<text, text>";
const SIDE_TABLES = {
  tag_views: `tag_name text, persistence_id text, sequence_nr bigint, timebucket bigint, timestamp timeuuid,
    tag_pid_sequence_nr bigint, ${PAYLOAD},
    PRIMARY KEY ((tag_name, timebucket), timestamp, persistence_id, tag_pid_sequence_nr)`,
  tag_write_progress: `persistence_id text, tag text, sequence_nr bigint, tag_pid_sequence_nr bigint, offset timeuuid,
    PRIMARY KEY (persistence_id, tag)`,
  tag_scanning: "persistence_id text PRIMARY KEY, sequence_nr bigint",
  all_persistence_ids: "persistence_id text PRIMARY KEY",
};

/** Creates what is missing of a journal in Pekko's layout. A table of an older layout is refused, and nothing added. */
export const ensureSchema: (session: CqlSession, options: SchemaOptions) => Effect.Effect<
  { readonly messages: TableSchema; readonly metadata: TableSchema },
  TailraceError
> = Effect.fnUntraced(function* (session: CqlSession, options: SchemaOptions) {
  const { table = "messages", metadataTable } = options;
  const keyspace = yield* ensureKeyspace(session, options);
  const tables = yield* tablesOf(session, keyspace);
  // The plugins do not quote names, so they would not find one with capitals.
  const ensure = (name: string, columns: string): Effect.Effect<unknown, TailraceError> =>
    named(tables, name) ? Effect.void : session.execute({
      text: `CREATE TABLE IF NOT EXISTS ${quoteName(keyspace, name.toLowerCase())} (${columns})`,
    });

  if (named(tables, table) !== undefined) {
    yield* checkLayout((yield* findJournal(session, { keyspace, table, metadataTable: false })).messages);
  } else if (metadataTable === undefined && tables.some(({ partitionKey }) => partitionKey[1] === "partition_nr")) {
    return yield* usageError(
      `The keyspace "${keyspace}" holds another journal, whose deletions would apply to the new one`,
      "Write to a new keyspace, or set metadataTable to a new name",
    );
  }
  if (metadataTable !== undefined || !tables.some(({ columns }) => columns.has("deleted_to"))) {
    yield* ensure(metadataTable ?? "metadata", METADATA);
  }
  yield* ensure(table, MESSAGES);
  const { messages, metadata } = yield* findJournal(session, { keyspace, table, metadataTable });
  if (metadata === undefined) {
    return yield* usageError(`The keyspace "${keyspace}" has no metadata table`, "Set metadataTable to a new name");
  }
  for (const [name, columns] of Object.entries(SIDE_TABLES)) yield* ensure(name, columns);
  return { messages, metadata };
});

function checkLayout(table: TableSchema): Effect.Effect<void, TailraceError> {
  if (["timestamp", "event", "tags"].every((column) => table.columns.has(column))) return Effect.void;
  return new TailraceError({
    kind: "failed",
    problem: `The table ${table.keyspace}.${table.name} has the layout ${generationOf(table)}, which is only read`,
    hint: "Write to a new keyspace, which gets Pekko's layout",
  });
}
