// What a row means can depend on the next ones with its sequence number: a deletion marker, or another writer's event.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CqlRow, CqlStatement } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import { sameSequenceNr } from "./layout.ts";
import type { Pager } from "../../core/cql_pager.ts";

/** Where the next page begins: with the rows held back, then those that the server has yet to send. */
export type Bookmark = { readonly held: ReadonlyArray<CqlRow>; readonly from: string };

/** Rows that end where a sequence number ends, so that a position after the last is safe to resume from. */
export type WholePage = { readonly rows: ReadonlyArray<CqlRow>; readonly next: Bookmark | undefined };

/** A {@link Pager} for whole pages. Only the last page can be empty. */
export type WholePager = (
  statement: CqlStatement,
  from?: Bookmark,
  share?: number,
) => Effect.Effect<WholePage, TailraceError>;

/** Moves the rows of each page's last sequence number to the next page. */
export function wholePager(pager: Pager): WholePager {
  const fetch: WholePager = (statement, bookmark, share) =>
    Effect.flatMap(pager(statement, bookmark?.from, share), (page) => {
      const rows = bookmark ? bookmark.held.concat(page.rows) : page.rows;
      if (page.next === undefined) return Effect.succeed({ rows, next: undefined });
      let end = rows.length;
      while (end > 0 && sameSequenceNr(rows[end - 1], rows[rows.length - 1])) end--;
      const next = { held: rows.slice(end), from: page.next };
      return end === 0 ? fetch(statement, next, share) : Effect.succeed({ rows: rows.slice(0, end), next });
    });
  return fetch;
}

/** All rows of a statement, page by page. `first` is its first page, if that has been fetched. */
export function pagesOf(
  pager: WholePager,
  statement: CqlStatement,
  first?: WholePage,
): Stream.Stream<ReadonlyArray<CqlRow>, TailraceError> {
  type Fetch = Effect.Effect<WholePage, TailraceError> | undefined;
  return Stream.unfold(
    (first ? Effect.succeed(first) : pager(statement)) as Fetch,
    (fetch) =>
      fetch === undefined
        ? Effect.undefined
        : Effect.map(fetch, ({ rows, next }) => [rows, next && pager(statement, next)] as const),
  );
}
