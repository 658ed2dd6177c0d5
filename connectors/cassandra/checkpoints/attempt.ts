import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import { forAll } from "../sink/batches.ts";
import type { Head, Run } from "./heads.ts";
import type { Tables } from "./tables.ts";

/** A key with its value, or with `null` if it is removed. */
export type Change = readonly [key: string, value: string | null];

/** One try at saving a revision. Nobody reads its chunks until a head names them. */
export interface Attempt {
  readonly id: string;
  /** Stores changes that are in order. The runs of successive calls adjoin. */
  write(changes: ReadonlyArray<Change>): Effect.Effect<Run, TailraceError>;
}

/** A reader holds one block of each run. */
const BLOCK_SIZE = 64 << 10;
const CHUNK_BYTES = 256 << 10;
const SPARE_CHUNKS = 16;
/** Older than any deletion, so a write that arrives after its clean-up stays deleted. */
const BEFORE_DELETIONS = "USING TIMESTAMP 1";

/** About how much room a change takes. */
export function sizeOf([key, value]: Change): number {
  return 8 + key.length + (value?.length ?? 0);
}

/** Begins an attempt. Its writes fail with kind `unavailable` once another has made the revision. */
export function beginAttempt(tables: Tables, name: string, revision: number): Attempt {
  const id = randomBytes(16).toString("base64url");
  let [used, reserved] = [0, 0];

  // Numbers are used only if they were on record while the revision was open, so the sweep after it knows them all.
  const reserve = Effect.fnUntraced(function* (chunks: number) {
    const columns = "(name, revision, attempt, chunks) VALUES (?, ?, ?, ?)";
    yield* tables.query(`INSERT INTO ${tables.attempts} ${columns} ${BEFORE_DELETIONS}`, name, revision, id, chunks);
    const [stored] = yield* tables.query(`SELECT revision FROM ${tables.heads} WHERE name = ?`, name);
    if (Number(stored?.[0] ?? 0) >= revision) return yield* overtaken(name);
    reserved = chunks;
  });

  const insert =
    `INSERT INTO ${tables.chunks} (attempt, chunk, data, continued) VALUES (?, ?, ?, ?) ${BEFORE_DELETIONS}`;
  return {
    id,
    write: Effect.fnUntraced(function* (changes) {
      const chunks = [...chunksOf(changes)];
      const from = used;
      used += chunks.length;
      if (used > reserved) yield* reserve(used + Math.max(SPARE_CHUNKS, used >> 2));
      yield* forAll(chunks.entries(), ([index, chunk]) => tables.query(insert, id, from + index, ...chunk));
      return [id, from, used] as const;
    }),
  };
}

/** A block is a JSON array of changes. One with a large key or value is continued over several chunks. */
function* chunksOf(changes: ReadonlyArray<Change>): Generator<[data: Uint8Array, continued: boolean]> {
  for (let end = 0; end < changes.length;) {
    const start = end;
    for (let size = 0; end < changes.length && size < BLOCK_SIZE;) size += sizeOf(changes[end++]);
    const block = Buffer.from(JSON.stringify(changes.slice(start, end)));
    for (let at = 0; at < block.length; at += CHUNK_BYTES) {
      yield [block.subarray(at, at + CHUNK_BYTES), at + CHUNK_BYTES < block.length];
    }
  }
}

/** Deletes what a head has retired, and what the attempts that lost against it wrote. It can be repeated. */
export function sweep(tables: Tables, name: string, head: Head): Effect.Effect<void, TailraceError> {
  return Effect.gen(function* () {
    const where = `FROM ${tables.attempts} WHERE name = ? AND revision = ?`;
    const rows = yield* tables.query(`SELECT attempt, chunks ${where}`, name, head.revision);
    // An attempt's last row has its highest number.
    const losers = new Map(rows as Array<[string, number]>);
    losers.delete(head.winners[0]);
    const runs = [...head.retired, ...[...losers].map(([attempt, chunks]): Run => [attempt, 0, chunks])];
    yield* forAll(
      runs.flatMap(([attempt, from, to]) => Array.from({ length: to - from }, (_, index) => [attempt, from + index])),
      (key) => tables.query(`DELETE FROM ${tables.chunks} WHERE attempt = ? AND chunk = ?`, ...key),
    );
    yield* tables.query(`DELETE ${where}`, name, head.revision);
  });
}

/** Work on a revision cannot go on, because a newer one has been saved. */
export function overtaken(name: string): TailraceError {
  return new TailraceError({
    kind: "unavailable",
    problem: `Another runner saved the checkpoint "${name}" while this one used it`,
    hint: "Run one process for each name",
  });
}
