import * as Effect from "effect/Effect";
import { allRows, type CqlSession, quoteName } from "../../../core/cql.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import { type ColumnKind, inferColumns } from "../../../serializers/rows.ts";
import type { Fields } from "../../../serializers/values.ts";
import { named, tablesOf } from "../catalog.ts";
import { storedName, type UserTypes } from "./cells.ts";
import { electColumns } from "./new_table.ts";
import { type CqlType, isOpenList, parseType } from "./types.ts";

/** The table that a sink wants, in a keyspace that exists under just this name. */
export interface Wanted {
  readonly keyspace: string;
  readonly table: string;
  readonly key: ReadonlyArray<string>;
  readonly columns?: Readonly<Record<string, string>>;
  /** On a cluster: the id of the table, if it has to be created. */
  readonly tableId?: string;
}

/** A table that is ready to be written to. */
export interface Target {
  /** As CQL. */
  readonly name: string;
  readonly key: ReadonlyArray<string>;
  readonly columns: ReadonlyMap<string, CqlType>;
  readonly userTypes: UserTypes;
  /** The columns that are lists, and not frozen. */
  readonly lists: ReadonlyArray<string>;
}

const TYPES: Readonly<Record<ColumnKind, string>> = {
  boolean: "boolean",
  integer: "bigint",
  float: "double",
  decimal: "decimal",
  text: "text",
  bytes: "blob",
  timestamp: "timestamp",
  json: "text",
};

/** Describes the table if it exists, and fails if an upsert by the wanted key is not what writing to it would do. */
export function findTarget(session: CqlSession, wanted: Wanted): Effect.Effect<Target | undefined, TailraceError> {
  return Effect.gen(function* () {
    const { keyspace } = wanted;
    const table = named(yield* tablesOf(session, keyspace), wanted.table);
    if (table === undefined) return undefined;
    const name = quoteName(keyspace, table.name);
    const described = yield* allRows(session, {
      text: "SELECT column_name, type FROM system_schema.columns WHERE keyspace_name = ? AND table_name = ?",
      values: [keyspace, table.name],
    });
    const columns = typesByName(described as Array<[string, string]>);
    if ([...columns.values()].some((type) => type.name === "counter")) {
      return yield* usageError(
        `The table ${name} has counters, which a repeated write would count twice`,
        "Count in the pipeline, and write the totals to a bigint column",
      );
    }
    const key = [...table.partitionKey, ...table.clustering];
    const given = wanted.key.map((field) => storedName(columns, field));
    if (given.length !== key.length || !key.every((column) => given.includes(column))) {
      return yield* usageError(
        `The primary key of ${name} is (${key.join(", ")}), not (${wanted.key.join(", ")})`,
        `Pass key: ${JSON.stringify(key)}, or write to another table`,
      );
    }
    const lists = described.filter(([, type]) => isOpenList(type as string)).map(([column]) => column as string);
    return { name, key, columns, lists, userTypes: yield* userTypesOf(session, keyspace) };
  });
}

/** Creates the table with the declared columns, and with those that some rows need besides. */
export function createTarget(
  session: CqlSession,
  wanted: Wanted,
  rows: ReadonlyArray<Fields>,
): Effect.Effect<Target, TailraceError> {
  return Effect.gen(function* () {
    let types = new Map(Object.entries(wanted.columns ?? {}));
    const declared = new Map(types);
    for (const [field, kind] of inferColumns(rows)) {
      if (storedName(declared, field) === undefined) types.set(field, TYPES[kind ?? "text"]);
    }
    const keyOf = (): Array<string | undefined> => wanted.key.map((field) => storedName(types, field));
    const key = keyOf();
    if (key.includes(undefined)) {
      return yield* usageError(
        `The key "${wanted.key[key.indexOf(undefined)]}" is not a field of the first rows`,
        `Choose the key among: ${[...types.keys()].join(", ")}`,
      );
    }
    if (types.has("")) return yield* usageError("A column cannot have an empty name", "Rename the field in a map step");
    const { tableId } = wanted;
    if (tableId) types = new Map(yield* electColumns(session, wanted.keyspace, tableId, [...types]));
    const columns = [...types].map(([column, type]) => `${quoteName(column)} ${type}`);
    yield* session.execute({
      text: `CREATE TABLE IF NOT EXISTS ${quoteName(wanted.keyspace, wanted.table.toLowerCase())}
        (${columns.join(", ")}, PRIMARY KEY (${keyOf().map((column) => quoteName(column!)).join(", ")}))
        ${tableId ? `WITH ID = '${tableId}'` : ""}`,
    });
    // Another runner may have been first, with other columns.
    return (yield* findTarget(session, wanted)) ??
      (yield* usageError(`The new table "${wanted.table}" is not there`, "Check that the nodes agree on the schema"));
  });
}

function userTypesOf(session: CqlSession, keyspace: string): Effect.Effect<UserTypes, TailraceError> {
  const text = "SELECT type_name, field_names, field_types FROM system_schema.types WHERE keyspace_name = ?";
  return Effect.map(allRows(session, { text, values: [keyspace] }), (rows) =>
    new Map(
      (rows as Array<[string, string[], string[]]>).map((
        [type, fields, types],
      ) => [type, typesByName(fields.map((field, index) => [field, types[index]]))]),
    ));
}

function typesByName(pairs: ReadonlyArray<readonly [string, string]>): Map<string, CqlType> {
  return new Map(pairs.map(([name, type]) => [name, parseType(type) ?? { name: type, parameters: [] }]));
}
