import { randomUUID } from "node:crypto";
import { accessSync, closeSync, constants, fsyncSync, openSync, renameSync, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { DuckDBType } from "@duckdb/node-api";
import * as Effect from "effect/Effect";
import { messageOf, usageError } from "../core/errors.ts";
import { attempt, type Database, type DuckDb, on, type Work } from "./database.ts";
import { quoteName, quoteText } from "./quote.ts";
import { temporary } from "./temporary.ts";

/** Refuses an output that cannot be written, or that exists and may not be replaced. */
export function checkOutput(path: string, overwrite: boolean | undefined): void {
  const target = resolve(path);
  try {
    accessSync(dirname(target), constants.W_OK);
  } catch (thrown) {
    throw usageError(`Cannot write ${target}: ${messageOf(thrown)}`, "Name a folder that exists and can be written");
  }
  const found = statSync(target, { throwIfNoEntry: false });
  if (found?.isFile() === false) throw usageError(`The output ${target} is not a file`, "Name another path");
  if (found && !overwrite) {
    throw usageError(`The output ${target} already exists`, "Replace it with --overwrite or { overwrite: true }");
  }
}

/** Writes the rows of a SELECT to a file that appears whole or not at all. Gives their number. */
export const copyToParquet: (database: Database, select: string, path: string, overwrite?: boolean) => Work<number> =
  Effect.fnUntraced(function* (database, select, path, overwrite) {
    const target = resolve(path);
    const stage = yield* temporary(Effect.succeed(join(dirname(target), `.${basename(target)}.${randomUUID()}.tmp`)));
    const connection = yield* database.connect;
    const empty = yield* on(connection, () => connection.run(`FROM (${select}) LIMIT 0`));
    const casts = empty.columnNames().map(quoteName).map((name, index) =>
      `CAST(${name} AS ${portable(database.duckdb, empty.columnType(index))}) AS ${name}`
    );
    const copy = `COPY (SELECT ${casts.join(", ")} FROM (${select})) TO ${quoteText(stage)}
      (FORMAT parquet, ROW_GROUP_SIZE ${database.rowGroupSize})`;
    const { rowsChanged } = yield* on(connection, () => connection.run(copy));
    yield* attempt(() => {
      const file = openSync(stage, "r+");
      try {
        fsyncSync(file);
      } finally {
        closeSync(file);
      }
      checkOutput(target, overwrite);
      renameSync(stage, target);
    });
    return rowsChanged;
  }, Effect.scoped);

/** DuckDB would write 128-bit integers, which every sum of integers is, as doubles. Spark lacks some other types. */
function portable(duckdb: DuckDb, type: DuckDBType): string {
  const { DuckDBTypeId: Id } = duckdb;
  switch (type.typeId) {
    case Id.HUGEINT:
    case Id.UHUGEINT:
      return "DECIMAL(38,0)";
    case Id.UBIGINT:
      return "DECIMAL(20,0)";
    case Id.LIST:
    case Id.ARRAY:
      return `${portable(duckdb, type.valueType)}[]`;
    case Id.MAP:
      return `MAP(${portable(duckdb, type.keyType)}, ${portable(duckdb, type.valueType)})`;
    case Id.STRUCT: {
      const types = type.entryTypes.map((entry) => portable(duckdb, entry));
      return `STRUCT(${type.entryNames.map((name, index) => `${quoteName(name)} ${types[index]}`).join(", ")})`;
    }
    case Id.SQLNULL:
    case Id.BIGNUM:
    case Id.BIT:
    case Id.ENUM:
    case Id.INTERVAL:
    case Id.TIME:
    case Id.TIME_NS:
    case Id.TIME_TZ:
    case Id.TIMESTAMP_NS:
    case Id.UNION:
    case Id.UUID:
      return "VARCHAR";
    default:
      return type.toString();
  }
}
