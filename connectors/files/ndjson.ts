import { resolve } from "node:path";
import * as Effect from "effect/Effect";
import { usageError } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import type { FileCommit } from "./commit.ts";
import { jsonLines, type LineForm, type LineOptions } from "./lines.ts";
import { fileOrParts } from "./parts/sink.ts";
import { openStagedFile } from "./staged_file.ts";
import { stdout } from "./stdout.ts";

/** The options of {@link ndjson}. */
export interface NdjsonOptions extends LineOptions {
  /** Replace the file if it exists. Default: false. */
  readonly overwrite?: boolean;
}

/** Writes one line of JSON for each value, exactly once. A path that ends in `.gz` is compressed; `-` is stdout. */
export function ndjson(path: string, options: NdjsonOptions = {}): Sink<unknown> {
  return ndjsonSink(path, options);
}

/** {@link ndjson} with every form of line. */
export function ndjsonSink(path: string, options: NdjsonOptions & LineForm): Sink<unknown> {
  if (typeof path !== "string" || path === "") {
    throw usageError("Files.ndjson needs a path", 'Give one, as in Files.ndjson("out.ndjson")');
  }
  if (path === "-") return stdout(options);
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
      sizeAfter: ({ after }) => after?.size,
    }),
  };
}
