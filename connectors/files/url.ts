import { usageError } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import { refuseLogin, type UrlScheme } from "../../core/url.ts";
import { csv, type CsvOptions } from "./csv/sink.ts";
import { type Format, formatOf } from "./formats.ts";
import { checkInput } from "./input.ts";
import { ndjsonSink } from "./ndjson.ts";
import { parquet } from "./parquet/sink.ts";
import { formatAt } from "./parts/names.ts";
import { fileSource } from "./read.ts";

const FORMS = "Write FILE.ndjson, .jsonl, .csv or .tsv (also with .gz), FILE.parquet, -, sqlite:PATH or " +
  "cassandra://HOST:9042/KEYSPACE";

/** The path of a file, or `-`. */
export const scheme: UrlScheme = {
  source: (path, { follow }) => ({ endpoint: fileSource("events", sourcePath(path, follow)) }),
  sink: (path, { raw }) => ({ endpoint: fileSink(path, raw) }),
};

/** The sink for the format that a path names. */
export function fileSink(path: string, raw: boolean, csvOptions: CsvOptions = {}): Sink<unknown> {
  refuseLogin(path);
  const format = path === "-" ? "ndjson" : formatOf(path);
  if (format === undefined) throw unknownPlace("sink", FORMS);
  if (format === "ndjson") return ndjsonSink(path, { raw, importable: true });
  if (raw) throw usageError("Only NDJSON can hold a raw export", "Leave out --raw, or write to FILE.ndjson");
  return format === "parquet" ? parquet(path) : csv(path, csvOptions);
}

/** A path that the command line can read. */
export function sourcePath(path: string, follow: boolean, format?: Format): string {
  if (follow) throw usageError("A file cannot be followed", "Leave out --follow; - is read until it is closed");
  if ((format ?? formatAt(path)) === undefined && !/^-$|\.json(\.gz)?$|^\/dev\/(stdin|fd\/\d+)$/i.test(path)) {
    throw unknownPlace("source", `${FORMS}; or name the format with --format`);
  }
  refuseLogin(path);
  // Now, so that a mistyped name does not leave an empty journal behind.
  checkInput(path);
  return path;
}

// The text is not shown: it may be a URL with a password that has lost its scheme.
function unknownPlace(role: string, hint: string): Error {
  return usageError(`The ${role} is neither a URL with a scheme nor a file of a known format`, hint);
}
