/**
 * DataFrames and SQL over pipelines, on DuckDB. The driver, `@duckdb/node-api`, is loaded by the first query.
 *
 * @module
 */
export { arrow, cache, frame, query, rows, rowsPromise, stream, writeParquet } from "./frame.ts";
export type { DataFrame, Options, QueryOptions, Row } from "./frame.ts";
export type { Parameter } from "./statement.ts";
