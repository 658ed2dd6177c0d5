import * as Effect from "effect/Effect";
import * as Option from "effect/Option";
import * as Stream from "effect/Stream";
import type { CqlPage, CqlRow, CqlSession, CqlStatement } from "./cql.ts";
import type { TailraceError } from "./errors.ts";

/** Fetches a page. `share` is the part of a full page to ask for, when several are fetched ahead. */
export type Pager = (statement: CqlStatement, from?: string, share?: number) => Effect.Effect<CqlPage, TailraceError>;

const PAGE_BYTES = 2 << 20;
const FIRST_ROWS = 8;
/** Larger pages were no faster, and took almost 100 MB more. */
const MOST_ROWS = 2_000;
const GROWTH = 4;

/** Cassandra limits a page by rows only, so this sets the rows from the size of those seen before. */
export function adaptivePager(session: CqlSession): Pager {
  let size = FIRST_ROWS;
  let rowBytes = 0;
  const learn = ({ rows }: CqlPage): void => {
    if (rows.length === 0) return;
    // Large rows are remembered for some pages: where there were a few, more tend to follow.
    rowBytes = Math.max(payloadBytes(rows) / rows.length, rowBytes * 0.8);
    size = Math.min(MOST_ROWS, size + rows.length * GROWTH, Math.ceil(PAGE_BYTES / (rowBytes + 1)));
  };
  return (statement, from, share = 1) =>
    Effect.suspend(() => session.execute(statement, { from, size: Math.ceil(size * share) })).pipe(
      Effect.tap((page) => Effect.sync(() => learn(page))),
      // The page may have timed out because it was too large.
      Effect.tapError(() => Effect.sync(() => size = Math.min(size, FIRST_ROWS))),
    );
}

function payloadBytes(rows: ReadonlyArray<CqlRow>): number {
  let bytes = 0;
  for (const row of rows) {
    for (const cell of row) if (cell instanceof Uint8Array) bytes += cell.length;
  }
  return bytes;
}

/** The pages of a statement that have rows. */
export function rowPages(pager: Pager, statement: CqlStatement): Stream.Stream<ReadonlyArray<CqlRow>, TailraceError> {
  return Stream.paginate(
    undefined as string | undefined,
    (from) =>
      Effect.map(
        pager(statement, from),
        ({ rows, next }) => [rows.length > 0 ? [rows] : [], Option.fromUndefinedOr(next)],
      ),
  );
}
