import * as Effect from "effect/Effect";
import { allRows, type CqlSession } from "../../../core/cql.ts";
import { TailraceError } from "../../../core/errors.ts";
import { named, type TableSchema, tablesOf } from "../catalog.ts";

/** Where a journal's events can be found by tag. An upgraded journal can have both kinds. */
export interface TagTables {
  /** tag_views, from plugin 0.80 on. */
  readonly counted: TableSchema | undefined;
  /** The materialized views of plugins 0.7 to 0.63. */
  readonly views: ReadonlyArray<TableSchema>;
  /** Tables like tag_views, whichever journal they belong to. */
  readonly candidates: ReadonlyArray<string>;
}

/** Another journal's events would be wrong ones, so this does not guess among several. */
export function findTagTables(
  session: CqlSession,
  messages: TableSchema,
  tagTable?: string,
): Effect.Effect<TagTables, TailraceError> {
  return Effect.gen(function* () {
    const tables = yield* tablesOf(session, messages.keyspace);
    const bases = yield* allRows(session, {
      text: "SELECT view_name, base_table_name FROM system_schema.views WHERE keyspace_name = ?",
      values: [messages.keyspace],
    });
    const views = tables.filter(({ name, partitionKey, clustering }) =>
      /^tag\d,timebucket$/.test(partitionKey.join()) && clustering[0] === "timestamp" &&
      bases.some(([view, base]) => view === name && base === messages.name)
    );
    const candidates = tables.filter(({ partitionKey, clustering }) =>
      [...partitionKey, ...clustering].join() === "tag_name,timebucket,timestamp,persistence_id,tag_pid_sequence_nr"
    );
    const alone = candidates.length === 1 && tables.filter((it) => it.partitionKey[1] === "partition_nr").length === 1;
    const usual = messages.name === "messages" ? named(candidates, "tag_views") : undefined;
    const counted = tagTable !== undefined ? named(candidates, tagTable) : alone ? candidates[0] : usual;
    return { counted, views, candidates: candidates.map(({ name }) => name) };
  });
}

/** The tables to read, or an error that says what would work. */
export function tablesToRead(
  { counted, views, candidates }: TagTables,
  { keyspace, name, columns }: TableSchema,
  tagTable?: string,
): Effect.Effect<ReadonlyArray<TableSchema>, TailraceError> {
  if (counted !== undefined) return Effect.succeed([counted, ...views]);
  const inDoubt = candidates.length > 0 && columns.has("tags");
  if (tagTable === undefined && views.length > 0 && !inDoubt) return Effect.succeed(views);
  const problem = tagTable !== undefined
    ? `The keyspace "${keyspace}" has no table of tags "${tagTable}"`
    : inDoubt
    ? `Cannot tell which table holds the tags of ${keyspace}.${name}`
    : `The journal ${keyspace}.${name} has neither tag_views nor views by tag`;
  const hint = candidates.length > 0
    ? `Set tagTable to one of: ${candidates.join(", ")}`
    : "Read the whole journal, and filter its events by their tags";
  return Effect.fail(new TailraceError({ kind: "failed", problem, hint }));
}
