/**
 * Files and standard output.
 *
 * @module
 */
export type { LineOptions } from "./lines.ts";
export { ndjson, type NdjsonOptions } from "./ndjson.ts";
export { stdout } from "./stdout.ts";
