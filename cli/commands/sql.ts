import process from "node:process";
import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Stream from "effect/Stream";
import { isClosedPipe, print } from "../../connectors/files/stdout.ts";
import { usageError } from "../../core/errors.ts";
import { attempt, type Database, openDatabase, type Work } from "../../sql/database.ts";
import { checkOutput, copyToParquet } from "../../sql/parquet.ts";
import { openResult, valuesOf } from "../../sql/results.ts";
import type { Invocation } from "../commands.ts";
import { readSource } from "../events.ts";
import type { Flags } from "../flags.ts";
import { say } from "../report.ts";
import { refuseSameFile } from "../same_file.ts";
import { serializerLayers } from "../serializers.ts";
import { listenForShutdown } from "../signals.ts";
import { answer } from "../sql/answer.ts";
import { csvPrinter, jsonPrinter, type Printer, tablePrinter } from "../sql/printing.ts";
import { watched } from "../watch/watched.ts";

/** `tailrace sql SOURCE QUERY`. */
export default async function sql({ operands: [url, text], flags }: Invocation): Promise<number> {
  const { output, overwrite, "on-error": onError } = flags;
  await checkOutputFlags(url, flags);
  const events = await readSource(url, flags, "anything");
  const serializers = await serializerLayers(flags);
  const work = Effect.gen(function* () {
    const database = yield* openDatabase({ memoryLimit: flags["memory-limit"], tempDir: flags["temp-dir"] });
    const { select, summary } = yield* answer(database, { url, events, text, serializers, onError });
    if (summary.skipped > 0) say(`Skipped ${summary.skipped} of ${summary.read} records`, "warning", summary);
    if (output === undefined) return yield* printResult(database, select, flags);
    const rows = yield* copyToParquet(database, select, output, overwrite);
    say(`Wrote ${rows} ${rows === 1 ? "row" : "rows"} to ${output}`, "status", { rows });
  });

  // An answer from a part of the events would be wrong, so there is no clean stop.
  const shutdown = listenForShutdown();
  const exit = await Effect.runPromiseExit(watched(Effect.scoped(work), flags), { signal: shutdown.stop });
  if (Exit.isSuccess(exit)) return 0;
  if (shutdown.stop.aborted) return shutdown.exitCode();
  const error = Cause.squash(exit.cause);
  if (isClosedPipe(error)) return 0;
  throw error;
}

async function checkOutputFlags(url: string, flags: Flags): Promise<void> {
  const { output, overwrite, csv } = flags;
  const [one, another] = (["json", "csv", "output"] as const).filter((name) => flags[name] !== undefined);
  if (another) throw usageError(`--${one} and --${another} both say what to write`, "Give one of them");
  if (flags["no-formula-guard"] && !csv) throw usageError("--no-formula-guard is for --csv", "Leave it out");
  if (output === undefined) {
    if (overwrite) throw usageError("--overwrite is for --output", "Leave it out");
    return;
  }
  if (!/\.parquet$/i.test(output)) {
    throw usageError(
      "--output writes Parquet",
      "End the name with .parquet, or redirect the output of --json or --csv",
    );
  }
  await refuseSameFile(url, output);
  checkOutput(output, overwrite);
}

function printResult(database: Database, select: string, flags: Flags): Work<void> {
  return Effect.scoped(Effect.gen(function* () {
    const result = yield* openResult(database, select);
    const printer = printerFor(result.names, flags);
    yield* Stream.runForEach(
      valuesOf(database.duckdb, result),
      (rows) => Effect.flatMap(attempt(() => printer.rows(rows)), print),
    );
    yield* print(printer.end());
  }));
}

function printerFor(names: ReadonlyArray<string>, flags: Flags): Printer {
  if (flags.csv) return csvPrinter(names, !flags["no-formula-guard"]);
  return process.stdout.isTTY && !flags.json ? tablePrinter(names) : jsonPrinter(names);
}
