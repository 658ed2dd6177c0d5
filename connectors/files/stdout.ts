import process from "node:process";
import * as Effect from "effect/Effect";
import { messageOf, TailraceError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Sink } from "../../core/sink.ts";
import { codeOf } from "./commit.ts";
import { jsonLines, type LineForm } from "./lines.ts";

/**
 * Prints one line of JSON for each value. A slow reader slows the run; one that closes the pipe ends it. `raw` is as
 * for `ndjson`.
 */
export function stdout(options: { readonly raw?: boolean } = {}): Sink<unknown> {
  refuseUnknownOptions("Files.stdout", options, ["raw"]);
  return stdoutSink(options);
}

/** {@link stdout} with every form of line. */
export function stdoutSink(options: LineForm): Sink<unknown> {
  return {
    name: "files.stdout",
    identity: { raw: options.raw ?? false },
    guarantee: "at-least-once",
    takesStored: options.raw,
    open: () => Effect.succeed({ write: (values) => Effect.flatMap(jsonLines(values, options), print) }),
  };
}

/** Whether a run failed only because the reader of standard output went away, as `head` does. */
export function isClosedPipe(error: unknown): boolean {
  return error instanceof TailraceError && error.cause instanceof ClosedPipe;
}

class ClosedPipe extends Error {}

function ignore(): void {}

/** Writes to standard output, and waits until the reader has room. */
export function print(text: string): Effect.Effect<void, TailraceError> {
  return Effect.callback((resume) => {
    // A failed write also emits an event, perhaps after the run has ended. Unheard, it would crash the process.
    if (!process.stdout.listeners("error").includes(ignore)) process.stdout.on("error", ignore);
    const done = (error?: unknown): void => resume(error ? Effect.fail(explain(error)) : Effect.void);
    try {
      process.stdout.write(text, done);
    } catch (thrown) {
      done(thrown);
    }
  });
}

function explain(cause: unknown): TailraceError {
  // Where a parent process reads through a socket, its leaving shows as a reset.
  return codeOf(cause) === "EPIPE" || codeOf(cause) === "ECONNRESET"
    ? new TailraceError({
      kind: "failed",
      problem: "Standard output was closed",
      cause: new ClosedPipe(messageOf(cause)),
    })
    : new TailraceError({ kind: "failed", problem: `Cannot write to standard output: ${messageOf(cause)}`, cause });
}
