/**
 * Files and standard output.
 *
 * @module
 */
export type { LineOptions } from "./lines.ts";
export { ndjson, type NdjsonOptions } from "./ndjson.ts";
export { read, type ReadOptions } from "./read.ts";
export { stdout } from "./stdout.ts";
