/**
 * Files and standard output.
 *
 * @module
 */
export { csv, type CsvOptions } from "./csv/sink.ts";
export type { LineOptions } from "./lines.ts";
export { ndjson, type NdjsonOptions } from "./ndjson.ts";
export { parquet, type ParquetOptions } from "./parquet/sink.ts";
export { read, type ReadOptions } from "./read.ts";
export { stdout } from "./stdout.ts";
