import { usageError } from "../../core/errors.ts";
import type { UrlScheme } from "../../core/url.ts";
import { checkInput } from "./input.ts";
import { ndjsonSink } from "./ndjson.ts";
import { eventSource } from "./read.ts";

const FORMS = "Write FILE.ndjson or FILE.jsonl (also with .gz), -, sqlite:PATH or cassandra://HOST:9042/KEYSPACE";

/** The path of an NDJSON file, or `-`. */
export const scheme: UrlScheme = {
  source: (path, { follow }) => ({ endpoint: eventSource(sourcePath(path, follow)) }),
  sink: (path, { raw }) => ({ endpoint: ndjsonSink(checked(path, "sink"), { raw, importable: true }) }),
};

/** A path that the command line can read. */
export function sourcePath(path: string, follow: boolean): string {
  if (follow) throw usageError("A file cannot be followed", "Leave out --follow; - is read until it is closed");
  if (!/\.json(\.gz)?$|^\/dev\/(stdin|fd\/\d+)$/i.test(path)) checked(path, "source");
  // Now, so that a mistyped name does not leave an empty journal behind.
  checkInput(path);
  return path;
}

// The text is not shown: it may be a URL with a password that has lost its scheme.
function checked(path: string, role: string): string {
  if (path === "-" || /\.(ndjson|jsonl)(\.gz)?$/i.test(path)) return path;
  throw usageError(`The ${role} is neither a URL with a scheme nor a file of a known format`, FORMS);
}
