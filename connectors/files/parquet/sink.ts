import { resolve } from "node:path";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import { messageOf, TailraceError, usageError } from "../../../core/errors.ts";
import { refuseUnknownOptions } from "../../../core/options.ts";
import type { Sink, SinkContext } from "../../../core/sink.ts";
import { sizeAfter } from "../commit.ts";
import { fileOrParts } from "../parts/sink.ts";
import { openStagedFile } from "../staged_file.ts";
import type { Compression } from "./writing/build.ts";
import { checkCommitVersion, type ParquetCommit, ParquetOutput } from "./writing/output.ts";
import { type ColumnType, type ParquetType, parseType } from "./writing/types.ts";

/** The options of {@link parquet}. */
export interface ParquetOptions {
  /** Replace the file if it exists. Default: false. */
  readonly overwrite?: boolean;
  /** Columns that come first, with these types. Any other field gets the type that holds all its values. */
  readonly columns?: Readonly<Record<string, ParquetType>>;
  /** Default: `snappy`. */
  readonly compression?: "snappy" | "zstd" | "gzip" | "none";
}

const COMPRESSIONS: ReadonlyArray<Compression> = ["snappy", "zstd", "gzip", "none"];

/**
 * Writes a row for each value, exactly once. The file appears whole when the run ends, so its input must end.
 *
 * @example
 * ```ts
 * Pipeline.from([{ price: 1.5 }]).pipe(
 *   Pipeline.to(Files.parquet("out.parquet", { columns: { price: "decimal(10,2)" } })),
 * );
 * ```
 */
export function parquet(path: string, options: ParquetOptions = {}): Sink<unknown> {
  refuseUnknownOptions("Files.parquet", options, ["overwrite", "columns", "compression"]);
  const { columns = {}, compression = "snappy" } = options;
  if (typeof path !== "string" || path === "" || path === "-") {
    throw usageError("Files.parquet needs the path of a file", 'Give one, as in Files.parquet("out.parquet")');
  }
  if (!COMPRESSIONS.includes(compression)) {
    throw usageError(`Files.parquet has no compression "${compression}"`, `Use one of ${COMPRESSIONS.join(", ")}`);
  }
  const declared = new Map(Object.entries(columns).map(([name, type]) => [name, parseType(name, type)]));
  const target = resolve(path);
  return {
    name: "files.parquet",
    identity: { path: target, columns: Object.entries(columns) },
    guarantee: "exactly-once",
    ...fileOrParts<ParquetCommit>({
      target,
      format: "parquet",
      overwrite: options.overwrite,
      open: (path, context) => openFile(path, context, { declared, compression }),
      sizeAfter: (commit) => {
        checkCommitVersion(target, commit);
        if (commit.rows !== null) throw begunLocally(target);
        return commit.file ? sizeAfter(target, commit.file) : undefined;
      },
    }),
  };
}

function openFile(
  target: string,
  context: SinkContext,
  layout: { readonly declared: ReadonlyMap<string, ColumnType>; readonly compression: Compression },
): ReturnType<Sink<unknown>["open"]> {
  const attempt = <A>(action: (signal: AbortSignal) => A | Promise<A>): Effect.Effect<A, TailraceError> =>
    Effect.tryPromise({ try: async (signal) => await action(signal), catch: (cause) => explain(cause, target) });
  return Effect.gen(function* () {
    if (context.endless && context.checkpoints) {
      return yield* usageError(
        `The Parquet file ${target} is written when its input ends, and this input never ends`,
        "Read without follow, or write NDJSON or CSV and copy that to Parquet later",
      );
    }
    // It writes nothing here, but refuses the same paths as for any other file.
    yield* Effect.scoped(openStagedFile(target, context));
    const output = yield* Effect.acquireRelease(
      attempt(() => new ParquetOutput(target, { ...context, ...layout })),
      (output) => Effect.ignore(attempt(() => output.close())),
    );
    yield* Effect.addFinalizer((exit) =>
      Exit.isSuccess(exit) && output.waiting
        ? Effect.logWarning(
          `${target} is written when its input ends. Until then its rows wait in hidden files beside it`,
        )
        : Effect.void
    );
    return {
      start: (resumed) => attempt(() => output.start(resumed as ParquetCommit | undefined)),
      write: (values) => attempt(() => output.write(values)),
      prepare: ({ last }) => attempt((signal) => output.prepare(last, signal)),
      commit: (prepared) => attempt(() => output.commit(prepared as ParquetCommit)),
    };
  });
}

function begunLocally(target: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The Parquet file ${target} was begun on one machine, and a cluster cannot go on with it`,
    hint: "Finish the run without --master, or start afresh under another run name",
  });
}

function explain(cause: unknown, path: string): TailraceError {
  if (cause instanceof TailraceError) return cause;
  // Deno gives some of these errors no code.
  const full = /^(ENOSPC|EDQUOT|EFBIG)|^(No space left|Disk quota|File too large)/i.test(messageOf(cause));
  return new TailraceError({
    kind: "failed",
    problem: `Cannot write ${path}: ${
      full ? `the disk is full or a size limit is reached (${messageOf(cause)})` : messageOf(cause)
    }`,
    hint: full
      ? "Free some space and run again: the rows wait uncompressed beside the output until the file is built"
      : "Check the permissions of the file and its folder, and the free space",
    cause,
  });
}
