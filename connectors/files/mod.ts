/**
 * NDJSON, CSV and Parquet files, and the standard streams: `import * as Files from "tailrace/files"`.
 *
 * @module
 */
export { csv, type CsvOptions } from "./csv/sink.ts";
export type { Format } from "./formats.ts";
export { ndjson, type NdjsonOptions } from "./ndjson.ts";
export { parquet, type ParquetOptions } from "./parquet/sink.ts";
export type { ParquetType } from "./parquet/writing/types.ts";
export { read } from "./read.ts";
export type { ReadOptions } from "./read_options.ts";
export { stdout } from "./stdout.ts";
