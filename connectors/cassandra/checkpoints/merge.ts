import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import { forAll } from "../sink/batches.ts";
import type { Change } from "./attempt.ts";
import type { Level } from "./heads.ts";
import { corrupt, type Tables } from "./tables.ts";

/** How far a run has been read. */
interface Cursor {
  readonly attempt: string;
  readonly to: number;
  chunk: number;
  block: Change[];
  /** The next block is read once only this many changes are left. */
  low: number;
}

/** The order of changes in a run. */
export function byKey(a: Change, b: Change): number {
  return a[0] < b[0] ? -1 : a[0] > b[0] ? 1 : 0;
}

/** The latest change to each key in some levels of one section, in order. A page can be empty. */
export function merged(
  tables: Tables,
  name: string,
  levels: ReadonlyArray<Level>,
): Stream.Stream<ReadonlyArray<Change>, TailraceError> {
  const select = `SELECT data, continued FROM ${tables.chunks} WHERE attempt = ? AND chunk = ?`;
  const readBlock = Effect.fnUntraced(function* (cursor: Cursor) {
    const parts: Uint8Array[] = [];
    const fault = (how: string): TailraceError =>
      corrupt(tables, name, `chunk ${cursor.chunk - 1} of attempt ${cursor.attempt} ${how}`);
    for (let continued = true; continued;) {
      const [row] = yield* tables.query(select, cursor.attempt, cursor.chunk++);
      if (!row?.[0]) return yield* fault("is missing");
      parts.push(row[0] as Uint8Array);
      continued = row[1] === true;
    }
    const block = yield* Effect.try({
      try: (): Change[] => JSON.parse(Buffer.concat(parts).toString()),
      catch: () => fault("cannot be read"),
    });
    if (!Array.isArray(block) || block.length === 0 || !block.every(Array.isArray)) {
      return yield* fault("cannot be read");
    }
    cursor.block = cursor.block.concat(block);
    cursor.low = block.length >> 1;
  });

  const nextPage = Effect.fnUntraced(function* (cursors: ReadonlyArray<Cursor>) {
    // Waiting until a run is used up would read one block for each page, one after another.
    yield* forAll(cursors.filter(({ block, low, chunk, to }) => block.length <= low && chunk < to), readBlock);
    const page = takeSettled(cursors);
    const rest = cursors.filter(({ block, chunk, to }) => block.length > 0 || chunk < to);
    return [[page], rest.length > 0 ? Option.some(rest) : Option.none()] as const;
  });

  return Stream.suspend(() => {
    const runs = levels.flatMap((level) => level.runs);
    return Stream.paginate(
      runs.map(([attempt, chunk, to]): Cursor => ({ attempt, chunk, to, block: [], low: 0 })),
      nextPage,
    );
  });
}

/** Takes the changes up to the first key after which some run has an unread block. */
function takeSettled(cursors: ReadonlyArray<Cursor>): Change[] {
  const [bound] = cursors.filter(({ chunk, to }) => chunk < to).map(({ block }) => block.at(-1)!).sort(byKey);
  const taken = cursors.flatMap(({ block }) => {
    const beyond = bound === undefined ? -1 : block.findIndex((change) => change[0] > bound[0]);
    return block.splice(0, beyond < 0 ? block.length : beyond);
  });
  // The sort is stable, so the last change to a key is the newest.
  return taken.sort(byKey).filter((change, index) => change[0] !== taken[index + 1]?.[0]);
}
