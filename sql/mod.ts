/**
 * DataFrames and SQL over pipelines, on DuckDB. The driver, `@duckdb/node-api`, is loaded by the first query.
 *
 * @module
 */
export { cache, collect, collectPromise, frame, query, toArrow, toStream, writeParquet } from "./frame.ts";
export type { DataFrame, EvaluationOptions, ParquetOptions, QueryOptions, Row } from "./frame.ts";
export type { Parameter } from "./statement.ts";
