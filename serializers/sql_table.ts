import { asTailraceError, type TailraceError, usageError } from "../core/errors.ts";
import { isEnvelope, placeOf } from "../core/event.ts";
import { refuseUnknownOptions } from "../core/options.ts";
import { nearNames } from "../core/suggest.ts";
import { dataError } from "./limits.ts";
import { type ColumnKind, inferColumns, rowOf } from "./rows.ts";
import { type Fields, isPlainObject } from "./values.ts";

/** Which SQL table a sink writes to. Names are taken as they are, in their own case. */
export interface SqlTableOptions {
  readonly table: string;
  /** The columns that identify a row. An existing table needs a primary key or a unique index on just these. */
  readonly key: ReadonlyArray<string>;
  /** All columns of a missing table, with their SQL types. Default: inferred from the first rows. */
  readonly columns?: Readonly<Record<string, string>>;
}

const TYPE_NAME = /^(double precision|(character|bit) varying|[a-z_]\w*)/.source;
const SQL_TYPE = new RegExp(`${TYPE_NAME}( ?\\(\\d{1,8}(, ?\\d{1,4})?\\))?( with(out)? time zone)?(\\[\\])?$`, "i");

/** Only some events have the optional fields, and a payload can be any value. */
const ENVELOPE_KINDS: ReadonlyArray<readonly [string, ColumnKind]> = [
  ["partition", "integer"],
  ["timestamp", "integer"],
  ["offset", "text"],
  ["writerUuid", "text"],
  ["eventManifest", "text"],
];

/** A name as SQL text, in which no character has a meaning. */
export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Throws a usage error for a name that the database would cut or change. */
export function checkName(what: string, name: unknown, mostBytes: number): void {
  if (typeof name !== "string" || name === "" || name.includes("\0") || !name.isWellFormed()) {
    throw usageError(`${JSON.stringify(name)} cannot name a ${what}`, "Use text that is not empty and has no NUL");
  }
  if (new TextEncoder().encode(name).length > mostBytes) {
    const problem = `The ${what} name ${JSON.stringify(name.slice(0, 100))} is longer than ${mostBytes} bytes`;
    throw usageError(problem, "Use a shorter name");
  }
}

/** Throws a usage error for options that cannot be used. `own` names the connector's further options. */
export function checkTableOptions(
  call: string,
  options: SqlTableOptions,
  mostNameBytes: number,
  own: string[] = [],
): void {
  const example = 'Write table({ table: "balances", key: ["account"] })';
  refuseUnknownOptions(call, options, ["table", "key", "columns", ...own]);
  if (options.table === undefined) throw usageError("No table is named", example);

  const { table, key, columns } = options;
  checkName("table", table, mostNameBytes);
  if (/^tailrace_(formats|events|tags|checkpoints|checkpoint_entries|logs|log_events|log_staged)$/i.test(table)) {
    throw usageError(`The table ${table} is Tailrace's own`, "Use another name");
  }
  if (!Array.isArray(key) || key.length === 0 || new Set(key).size < key.length) {
    throw usageError("key must list the columns that identify a row, each once", example);
  }
  for (const name of [...key, ...Object.keys(columns ?? {})]) checkName("column", name, mostNameBytes);
  if (columns === undefined) return;
  const untyped = key.find((name) => !isPlainObject(columns) || !Object.hasOwn(columns, name));
  if (untyped !== undefined) {
    throw usageError(`columns lacks the key column ${JSON.stringify(untyped)}`, "List every column with its type");
  }
  for (const [name, type] of Object.entries(columns)) {
    if (typeof type === "string" && SQL_TYPE.test(type)) continue;
    throw usageError(
      `${JSON.stringify(type)}, given for the column ${JSON.stringify(name)}, is not a plain SQL type`,
      'Write one such as "text" or "numeric(12, 2)". For defaults and constraints, create the table yourself',
    );
  }
}

type TypeOf = (kind: ColumnKind | undefined, name: string) => string;

/** The columns of a missing table: those of the options, or else the types that `typeOf` gives for the first values. */
export function newTableTypes(
  { key, columns }: SqlTableOptions,
  values: ReadonlyArray<unknown>,
  mostNameBytes: number,
  typeOf: TypeOf,
): Map<string, string> {
  if (columns) return new Map(Object.entries(columns));
  if (values.length > 0) inRow(values[0], (row) => checkKey(row, key));
  const types = inferTypes(values, typeOf);
  for (const name of types.keys()) checkName("column", name, mostNameBytes);
  return types;
}

function inferTypes(values: ReadonlyArray<unknown>, typeOf: TypeOf): Map<string, string> {
  const kinds = inferColumns(values.map(rowOf));
  if (kinds.has("persistenceId") && values.some((value) => isPlainObject(value) && isEnvelope(value))) {
    for (const [name, kind] of ENVELOPE_KINDS) kinds.set(name, kinds.get(name) ?? kind);
    kinds.set("event", "json").set("metadata", "json");
  }
  return new Map([...kinds].map(([name, kind]) => [name, typeOf(kind, name)]));
}

/** The part of CREATE TABLE in brackets. */
export function definitionOf(types: ReadonlyMap<string, string>, key: ReadonlyArray<string>): string {
  const columns = [...types].map(([name, type]) => `${quoted(name)} ${type}${key.includes(name) ? " NOT NULL" : ""}`);
  return `(${columns.join(", ")}, PRIMARY KEY (${key.map(quoted).join(", ")}))`;
}

/** The end of an INSERT of these columns that makes it an upsert. */
export function onConflict(names: ReadonlyArray<string>, key: ReadonlyArray<string>): string {
  const updates = names.filter((name) => !key.includes(name)).map(quoted).map((name) => `${name} = excluded.${name}`);
  const action = updates.length === 0 ? "NOTHING" : `UPDATE SET ${updates.join(", ")}`;
  return `ON CONFLICT (${key.map(quoted).join(", ")}) DO ${action}`;
}

/** Hands each field of a value to `take`, with its column. An error says which event the value is. */
export function eachCell<Column>(
  { table, key }: SqlTableOptions,
  columns: ReadonlyMap<string, Column>,
  value: unknown,
  take: (column: Column, field: unknown, name: string) => void,
): void {
  inRow(value, (row) => {
    checkKey(row, key);
    for (const name in row) {
      const column = columns.get(name);
      if (column !== undefined) take(column, row[name], name);
      else if (row[name] !== undefined) throw noColumn(table, name, columns.keys());
    }
  });
}

function inRow(value: unknown, work: (row: Fields) => void): void {
  try {
    work(rowOf(value));
  } catch (thrown) {
    throw asTailraceError(thrown, { place: placeOf(value) });
  }
}

function checkKey(row: Fields, key: ReadonlyArray<string>): void {
  for (const name of key) {
    if (hasValue(row, name)) continue;
    const others = Object.keys(row).filter((field) => hasValue(row, field));
    const choice = others.length === 0
      ? ""
      : `, or choose the key among the fields that have one: ${others.join(", ")}`;
    throw dataError(
      `A row has no value for the key column ${JSON.stringify(name)}`,
      `Give it one in a step before the sink${choice}`,
    );
  }
}

function hasValue(row: Fields, name: string): boolean {
  return Object.hasOwn(row, name) && row[name] !== undefined && row[name] !== null;
}

function noColumn(table: string, field: string, columns: Iterable<string>): TailraceError {
  const [near] = nearNames(field, columns, 1);
  return dataError(
    `The table ${JSON.stringify(table)} has no column for the field ${JSON.stringify(field)}`,
    `${near === undefined ? "" : `Did you mean ${near}? `}Add the column with ALTER TABLE, list it in the option ` +
      "columns if the table is new, or leave the field out in a map step",
  );
}

/** The error for a value that its column would change. */
export function misfit(name: string, type: string, what: string, betterType: string): TailraceError {
  return dataError(
    `The column ${JSON.stringify(name)} of type ${type} cannot hold ${what}`,
    `Make it a ${betterType} column (in a new table, with the option columns), or change the value in a map step`,
  );
}

/** The error for a table whose rows the key does not identify. */
export function keyNotUnique({ table, key }: SqlTableOptions): TailraceError {
  return usageError(
    `The table ${JSON.stringify(table)} has no primary key or unique index on just ${key.map(quoted).join(", ")}`,
    "Create one, or set key to the columns of its primary key",
  );
}
