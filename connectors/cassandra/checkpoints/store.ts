import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CheckpointEntry, CheckpointSave, CheckpointStore } from "../../../core/checkpoint.ts";
import type { TailraceError } from "../../../core/errors.ts";
import { beginAttempt, overtaken, sweep } from "./attempt.ts";
import { commitHead, type Head, readHead } from "./heads.ts";
import { compact, writeChanges } from "./levels.ts";
import { merged } from "./merge.ts";
import type { Tables } from "./tables.ts";

/** A saver that lost its answer can tell whether it won until this many more revisions have been saved. */
const WINNERS_KEPT = 16;

/**
 * A save writes immutable chunks under a new attempt id, and then names them in the head with a lightweight
 * transaction. Readers follow the head, so they see all of a save or none of it.
 */
export function storeOn(tables: Tables): CheckpointStore {
  /** For each name, the winner of the last revision that this store has swept. */
  const swept = new Map<string, string>();
  const sweepOnce = Effect.fnUntraced(function* (name: string, head: Head) {
    if (swept.get(name) !== head.winners[0]) yield* sweep(tables, name, head);
    swept.set(name, head.winners[0]);
  });

  const save = Effect.fnUntraced(function* (name: string, save: CheckpointSave) {
    const before = yield* readHead(tables, name);
    if ((before?.revision ?? 0) !== save.expected) return false;
    // Only this head knows what it retired, so that must be gone before the head is replaced.
    if (before) yield* sweepOnce(name, before);
    const head = yield* stage(tables, name, before, save).pipe(
      Effect.catch((error) =>
        Effect.flatMap(hasMoved(tables, name, save.expected), (moved) => moved ? Effect.undefined : error)
      ),
    );
    if (head === undefined || !(yield* commitHead(tables, name, head))) return false;
    // The save holds even if this fails, and the next one sweeps again.
    yield* Effect.ignore(sweepOnce(name, head));
    return true;
  });

  return {
    location: tables.location,
    head: (name) => Effect.map(readHead(tables, name), (it) => it && { revision: it.revision, record: it.record }),
    entries: (name, section) =>
      Stream.unwrap(
        Effect.map(readHead(tables, name), (head) => head ? entriesOf(tables, name, head, section) : Stream.empty),
      ),
    save,
    names: Effect.map(tables.query(`SELECT name FROM ${tables.heads}`), (rows) => rows.flat().map(String).sort()),
  };
}

/** Writes all that the next head needs, and gives that head. */
function stage(
  tables: Tables,
  name: string,
  before: Head | undefined,
  { expected, record, changes, clear }: CheckpointSave,
): Effect.Effect<Head, TailraceError> {
  return Effect.gen(function* () {
    const attempt = beginAttempt(tables, name, expected + 1);
    const old = before?.levels ?? [];
    const added = yield* writeChanges(attempt, changes);
    const all = clear ? added : [...old, ...added];
    // A takeover changes nothing, and must be quick to get between the older runner's saves.
    const levels = added.length === 0 ? all : yield* compact(tables, name, attempt, all);
    const kept = new Set(levels);
    return {
      revision: expected + 1,
      record,
      winners: [attempt.id, ...before?.winners ?? []].slice(0, WINNERS_KEPT),
      levels,
      retired: [...old, ...added].filter((level) => !kept.has(level)).flatMap((level) => level.runs),
    };
  });
}

function entriesOf(
  tables: Tables,
  name: string,
  head: Head,
  section: string,
): Stream.Stream<ReadonlyArray<CheckpointEntry>, TailraceError> {
  return merged(tables, name, head.levels.filter((level) => level.section === section)).pipe(
    Stream.map((page) => page.flatMap(([key, value]) => value === null ? [] : [{ section, key, value }])),
    Stream.filter((page) => page.length > 0),
    // A missing chunk is no damage if a later save has retired it.
    Stream.catch((error) =>
      Stream.fromEffect(
        Effect.flatMap(hasMoved(tables, name, head.revision), (moved) => moved ? overtaken(name) : error),
      )
    ),
  );
}

function hasMoved(tables: Tables, name: string, revision: number): Effect.Effect<boolean, TailraceError> {
  return Effect.map(readHead(tables, name), (head) => (head?.revision ?? 0) !== revision);
}
