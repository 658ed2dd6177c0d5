import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CheckpointChange } from "../../../core/checkpoint.ts";
import type { TailraceError } from "../../../core/errors.ts";
import { type Attempt, type Change, sizeOf } from "./attempt.ts";
import type { Level, Run } from "./heads.ts";
import { byKey, merged } from "./merge.ts";
import type { Tables } from "./tables.ts";

/** How much is sorted in memory at a time. */
const SORT_SIZE = 8 << 20;
/** What a change takes in memory besides its text. */
const CHANGE_OVERHEAD = 64;
const MERGE_WRITE_SIZE = 1 << 20;
/** About how many levels of one size are merged into the next larger. */
const FAN_IN = 4;

/** Stores a save's changes, which can be larger than memory, as one level for each section. */
export function writeChanges(
  attempt: Attempt,
  changes: Iterable<CheckpointChange>,
): Effect.Effect<Level[], TailraceError> {
  return Effect.gen(function* () {
    const levels = new Map<string, Level>();
    const held = new Map<string, Change[]>();
    let size = 0;
    const flush = Effect.gen(function* () {
      for (const [section, some] of held) {
        const level = levels.get(section) ?? emptyLevel(section);
        const run = yield* attempt.write(some.sort(byKey));
        levels.set(section, { ...counted(level, some), runs: [...level.runs, run] });
      }
      held.clear();
      size = 0;
    });
    for (const { section, key, value } of changes) {
      const change: Change = [key, value];
      if (!held.has(section)) held.set(section, []);
      held.get(section)!.push(change);
      size += sizeOf(change) + CHANGE_OVERHEAD;
      if (size >= SORT_SIZE) yield* flush;
    }
    yield* flush;
    return [...levels.values()];
  });
}

/** Merges the levels that are due, and gives all that then make up the checkpoint. */
export function compact(
  tables: Tables,
  name: string,
  attempt: Attempt,
  all: ReadonlyArray<Level>,
): Effect.Effect<Level[], TailraceError> {
  return Effect.gen(function* () {
    const result: Level[] = [];
    for (const levels of Map.groupBy(all, (level) => level.section).values()) {
      const first = firstDue(levels);
      result.push(...levels.slice(0, first));
      if (first === levels.length) continue;
      const pages = merged(tables, name, levels.slice(first));
      // A removal is needed only while an older level can hold its key.
      const needed = first > 0 ? pages : Stream.map(pages, (page) => page.filter(([, value]) => value !== null));
      const level = yield* writeSorted(attempt, levels[0].section, needed);
      if (level.changes > 0) result.push(level);
    }
    return result;
  });
}

/**
 * A level is rewritten only once the newer ones outweigh it. So a change is rewritten a logarithmic number of times,
 * the levels stay as few, and superseded values take room in proportion to the live ones.
 */
function firstDue(levels: ReadonlyArray<Level>): number {
  const [oldest] = levels;
  let due = levels.length;
  let [newer, freed] = [0, 0];
  for (let index = levels.length - 1; index > 0; index--) {
    const { size, removals } = levels[index];
    if (newer >= size * (FAN_IN - 1) && levels.length - index >= FAN_IN) due = index;
    newer += size;
    freed += removals * oldest.size / oldest.changes;
  }
  return levels.length >= FAN_IN && newer + freed >= oldest.size ? 0 : due;
}

function writeSorted(
  attempt: Attempt,
  section: string,
  pages: Stream.Stream<ReadonlyArray<Change>, TailraceError>,
): Effect.Effect<Level, TailraceError> {
  let level = emptyLevel(section);
  let held: Change[] = [];
  let size = 0;
  const flush = Effect.gen(function* () {
    const [id, from, to] = yield* attempt.write(held);
    const run: Run = [id, level.runs[0]?.[1] ?? from, to];
    level = { ...counted(level, held), runs: [run] };
    [held, size] = [[], 0];
  });
  return Stream.runForEach(pages, (page) => {
    for (const change of page) {
      held.push(change);
      size += sizeOf(change);
    }
    return size >= MERGE_WRITE_SIZE ? flush : Effect.void;
  }).pipe(Effect.andThen(flush), Effect.map(() => level));
}

function emptyLevel(section: string): Level {
  return { section, runs: [], size: 0, changes: 0, removals: 0 };
}

function counted(level: Level, more: ReadonlyArray<Change>): Level {
  let { size, removals } = level;
  for (const change of more) {
    size += sizeOf(change);
    if (change[1] === null) removals++;
  }
  return { ...level, size, removals, changes: level.changes + more.length };
}
