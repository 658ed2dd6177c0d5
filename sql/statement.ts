import type { DuckDBConnection, DuckDBType, DuckDBValue } from "@duckdb/node-api";
import * as BigDecimal from "effect/BigDecimal";
import * as Effect from "effect/Effect";
import { usageError } from "../core/errors.ts";
import { fitsBits, toBigInt } from "../serializers/numbers.ts";
import { describe } from "../serializers/values.ts";
import { attempt, type Database, type DuckDb, on, RESULTS, type Work } from "./database.ts";
import { explain } from "./failures.ts";
import { quoteName, quoteText } from "./quote.ts";
import type { Syntax } from "./syntax.ts";

/** A value for `$name`. It is bound, and never becomes part of the SQL. */
export type Parameter =
  | null
  | boolean
  | number
  | bigint
  | string
  | Date
  | Uint8Array
  | BigDecimal.BigDecimal
  | ReadonlyArray<string>
  | ReadonlyArray<number | bigint>;

export interface Statement {
  readonly text: string;
  readonly syntax: Syntax | undefined;
  /** The SELECT behind each name that the query can use. */
  readonly tables: Readonly<Record<string, string>>;
  readonly params?: Readonly<Record<string, Parameter>>;
}

/**
 * Runs a query to its end, and gives a SELECT of its result. The result is a table, which can spill, so that no row
 * is handed out before it is certain that the query succeeds.
 */
export const runQuery: (database: Database, statement: Statement) => Work<string> = Effect.fnUntraced(
  function* (database, { text, syntax, tables, params = {} }) {
    const connection = yield* database.connect;
    const bound = yield* attempt(() =>
      Object.entries(params).map(([name, value]) => [name, bindingOf(database.duckdb, name, value)] as const)
    );
    for (const [name, select] of Object.entries(tables)) {
      yield* on(connection, () => connection.run(`CREATE TEMP VIEW ${quoteName(name)} AS ${select}`));
    }
    const result = `${RESULTS}.${database.newName()}`;
    const describes = syntax?.node.from_table?.type === "SHOW_REF" && bound.length === 0;
    const statement = `CREATE TABLE ${result} AS\n${describes ? `FROM query(${quoteText(text)})` : text}`;
    const side = <Index extends 0 | 1>(index: Index): Record<string, Binding[Index]> =>
      Object.fromEntries(bound.map(([name, binding]) => [name, binding[index]]));
    yield* attempt(() => checkParameters(syntax, Object.keys(params)));
    yield* on(connection, () => bound.length ? connection.run(statement, side(0), side(1)) : connection.run(statement))
      .pipe(Effect.catch((error) =>
        Effect.flatMap(
          on(connection, () => catalogOf(connection, Object.keys(tables))),
          (catalog) => explain(error, text, catalog),
        )
      ));
    return `SELECT * FROM ${result}`;
  },
  Effect.scoped,
);

function checkParameters(syntax: Syntax | undefined, given: ReadonlyArray<string>): void {
  const used: string[] = syntax?.named_param_map?.map(({ key }: Syntax) => key) ?? given;
  const missing = used.find((name) => !given.includes(name));
  if (missing !== undefined) throw usageError(`The query has no value for $${missing}`, "Give it under params");
  const unused = given.find((name) => !used.includes(name));
  if (unused !== undefined) throw usageError(`The query does not use $${unused}`, "Leave it out of params");
}

type Binding = readonly [value: DuckDBValue, type: DuckDBType];

function bindingOf(duckdb: DuckDb, name: string, value: unknown): Binding {
  if (value === null) return [null, duckdb.SQLNULL];
  if (typeof value === "string") return [value, duckdb.VARCHAR];
  if (typeof value === "boolean") return [value, duckdb.BOOLEAN];
  if (fitsBits(value, 128)) return [toBigInt(value), integerTypeOf(duckdb, [value])];
  if (typeof value === "number") return [value, duckdb.DOUBLE];
  if (value instanceof Uint8Array) return [duckdb.blobValue(value), duckdb.BLOB];
  if (value instanceof Date && !Number.isNaN(value.getTime())) {
    return [duckdb.timestampTZValue(BigInt(value.getTime()) * 1000n), duckdb.TIMESTAMPTZ];
  }
  if (BigDecimal.isBigDecimal(value) && Math.abs(value.scale) <= 38) {
    const { value: digits, scale } = BigDecimal.scale(value, Math.max(0, value.scale));
    const width = Math.max(scale, String(digits < 0n ? -digits : digits).length);
    if (width <= 38) return [duckdb.decimalValue(digits, width, scale), duckdb.DECIMAL(width, scale)];
  }
  if (Array.isArray(value)) {
    if (value.every((item) => typeof item === "string")) return [duckdb.listValue(value), duckdb.LIST(duckdb.VARCHAR)];
    if (value.every((item) => fitsBits(item, 128))) {
      return [duckdb.listValue(value.map(toBigInt)), duckdb.LIST(integerTypeOf(duckdb, value))];
    }
    if (value.every((item) => typeof item === "number")) return [duckdb.listValue(value), duckdb.LIST(duckdb.DOUBLE)];
  }
  throw usageError(
    `The parameter $${name} is ${describe(value)} that SQL has no type for`,
    "Use text, a number of up to 38 digits, a boolean, a valid Date, bytes, null, or an array of text or of numbers",
  );
}

function integerTypeOf(duckdb: DuckDb, values: ReadonlyArray<unknown>): DuckDBType {
  return values.every((value) => fitsBits(value, 64)) ? duckdb.BIGINT : duckdb.HUGEINT;
}

async function catalogOf(connection: DuckDBConnection, tables: string[]): Promise<Map<string, string[]>> {
  const catalog = new Map<string, string[]>();
  for (const table of tables) {
    const empty = await connection.run(`FROM ${quoteName(table)} LIMIT 0`);
    const names = empty.columnNames();
    const fields = empty.columnTypes().flatMap((type, index) =>
      "entryNames" in type ? type.entryNames.map((field) => `${names[index]}.${field}`) : []
    );
    catalog.set(table, [...names, ...fields]);
  }
  return catalog;
}
