import * as Effect from "effect/Effect";
import type { CheckpointStore } from "../../core/checkpoint.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { movePosition } from "../../runners/checkpoint/move.ts";
import { parseRecord } from "../../runners/checkpoint/record.ts";
import { resetCheckpoint } from "../../runners/checkpoint/reset.ts";
import { headOf, readSaved, trying } from "../../runners/checkpoint/saved.ts";
import { overviewOf, viewOf } from "../../runners/checkpoint/view.ts";
import { listedJson, showJson } from "../checkpoints/json.ts";
import { type Listed, listLines, movedLines, resetLines, showLines } from "../checkpoints/text.ts";
import { WORDING } from "../checkpoints/wording.ts";
import type { Invocation } from "../commands.ts";
import type { Flags } from "../flags.ts";
import { plainLogs } from "../logs.ts";
import { printable } from "../printable.ts";
import { printLines } from "../stdout.ts";
import { connectorFor } from "../urls.ts";

type Lines = Effect.Effect<string[], TailraceError>;

/** `tailrace checkpoints list`. */
export function list({ flags }: Invocation): Promise<number> {
  return withStore(flags, "read", (store) =>
    Effect.gen(function* () {
      const runs = yield* Effect.forEach(yield* store.names, (name) => listed(store, name));
      return flags.json ? runs.map(listedJson) : listLines(runs).map(printable);
    }));
}

/** `tailrace checkpoints show`. */
export function show({ flags }: Invocation): Promise<number> {
  const name = nameIn(flags);
  return withStore(
    flags,
    "read",
    (store) =>
      Effect.flatMap(headOf(store, name), (head) => readSaved(store, name, head)).pipe(
        // A live runner can retire what is being read.
        Effect.retry({ while: ({ kind }) => kind === "unavailable", times: 2 }),
        Effect.map((saved) => viewOf(saved, WORDING)),
        Effect.map((view) => flags.json ? [showJson(view)] : showLines(view).map(printable)),
      ),
  );
}

/** `tailrace checkpoints set POSITION`. */
export function set({ operands: [to], flags }: Invocation): Promise<number> {
  const name = nameIn(flags);
  const move = { to, source: flags.source, split: flags.split, force: flags.force };
  return withStore(
    flags,
    "write",
    (store) => Effect.map(movePosition(store, name, WORDING, move), (moved) => movedLines(moved).map(printable)),
  );
}

/** `tailrace checkpoints reset`. */
export function reset({ flags }: Invocation): Promise<number> {
  const name = nameIn(flags);
  return withStore(flags, "write", (store) =>
    Effect.map(
      resetCheckpoint(store, name, WORDING, flags.force ?? false),
      (replaced) => resetLines(name, replaced).map(printable),
    ));
}

/** One damaged checkpoint does not hide the others. */
function listed(store: CheckpointStore, name: string): Effect.Effect<Listed, TailraceError> {
  return headOf(store, name).pipe(
    Effect.flatMap((head) => trying((): Listed => overviewOf(name, parseRecord(name, head.record)))),
    Effect.catchIf(
      ({ kind }) => kind === "checkpoint",
      ({ problem }) => Effect.succeed<Listed>({ name, status: "unreadable", problem }),
    ),
  );
}

function nameIn({ name }: Flags): string {
  if (name !== undefined) return name;
  throw usageError("No run is named", "Add --name NAME; tailrace checkpoints list shows the names");
}

async function withStore(
  { checkpoints: url }: Flags,
  access: "read" | "write",
  work: (store: CheckpointStore) => Lines,
): Promise<number> {
  if (url === undefined) throw usageError("No store is given", "Add --checkpoints URL, as in sqlite:progress.db");
  const open = await connectorFor(url, "existingCheckpoints");
  const lines = Effect.flatMap(open(url, access), work).pipe(Effect.scoped, Effect.provide(plainLogs));
  await printLines(await Effect.runPromise(lines));
  return 0;
}
