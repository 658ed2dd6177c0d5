import { resolve } from "node:path";
import * as Effect from "effect/Effect";
import { usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Sink } from "../../core/sink.ts";
import { type FileCommit, sizeAfter } from "./commit.ts";
import { jsonLines, type LineForm } from "./lines.ts";
import { fileOrParts } from "./parts/sink.ts";
import { openStagedFile } from "./staged_file.ts";
import { stdoutSink } from "./stdout.ts";

/** The options of {@link ndjson}. */
export interface NdjsonOptions {
  /** Write journal events with their stored bytes as base64, and decode nothing. Default: false. */
  readonly raw?: boolean;
  /** Replace the file if it exists. Default: false. */
  readonly overwrite?: boolean;
}

/**
 * Writes one line of JSON for each value, exactly once. A path that ends in `.gz` is compressed; `-` is stdout.
 *
 * @example
 * ```ts
 * Pipeline.from([{ id: 1 }]).pipe(Pipeline.to(Files.ndjson("out.ndjson.gz", { overwrite: true })));
 * ```
 */
export function ndjson(path: string, options: NdjsonOptions = {}): Sink<unknown> {
  refuseUnknownOptions("Files.ndjson", options, ["raw", "overwrite"]);
  return ndjsonSink(path, options);
}

/** {@link ndjson} with every form of line. */
export function ndjsonSink(path: string, options: NdjsonOptions & LineForm): Sink<unknown> {
  if (typeof path !== "string" || path === "") {
    throw usageError("Files.ndjson needs a path", 'Give one, as in Files.ndjson("out.ndjson")');
  }
  if (path === "-") return stdoutSink(options);
  const target = resolve(path);
  return {
    name: "files.ndjson",
    identity: { path: target, raw: options.raw ?? false },
    guarantee: "exactly-once",
    takesStored: options.raw,
    ...fileOrParts<FileCommit>({
      target,
      format: "ndjson",
      overwrite: options.overwrite,
      open: (path, context) =>
        Effect.map(openStagedFile(path, context), (file) => ({
          ...file,
          write: (values) => Effect.flatMap(jsonLines(values, options), (text) => file.write([text])),
        })),
      sizeAfter: (commit) => sizeAfter(target, commit),
    }),
  };
}
