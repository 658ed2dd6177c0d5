// Rows that outlast their database wait in a file of DuckDB's own, since Parquet lacks some of its types.
import * as Effect from "effect/Effect";
import { type Database, execute, type Work } from "./database.ts";
import { quoteText } from "./quote.ts";

/** Writes the rows of a SELECT to a new file. */
export function keep(database: Database, select: string, path: string): Work<void> {
  const name = database.newName();
  return execute(
    database,
    `ATTACH ${quoteText(path)} AS ${name} (ROW_GROUP_SIZE ${database.rowGroupSize}, STORAGE_VERSION 'latest');
    CREATE TABLE ${name}.kept AS ${select};
    CHECKPOINT ${name};
    DETACH ${name}`,
  );
}

/** A SELECT of the rows in such a file. */
export function selectKept(database: Database, path: string): Work<string> {
  const name = database.newName();
  return Effect.as(execute(database, `ATTACH ${quoteText(path)} AS ${name} (READ_ONLY)`), `SELECT * FROM ${name}.kept`);
}
