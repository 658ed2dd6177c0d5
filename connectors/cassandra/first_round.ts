// Round one of a table scan: delivers partition 0 of every id, and notes the other partitions for round two.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { CqlRow, CqlStatement, CqlValue } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import type { Batch } from "../../core/source.ts";
import type { Seen } from "./duplicates.ts";
import { exactNumber, ID, type Layout, PARTITION, type RowKey, SEQUENCE_NR } from "./layout.ts";
import { attempt, type OpenJournal } from "./open_journal.ts";
import type { Bookmark } from "./whole_pages.ts";
import type { TokenRange } from "./token_ranges.ts";

/** A token range. A row from `recentSince` (epoch ms) on is recent: it may have been written during the scan. */
export type RangeSpec = { readonly range: TokenRange; readonly recentSince: number };

/**
 * The last partition met, or `null` before the first. Without `after`, the scan is done with that partition. `recent`
 * says that it has had a recent row. These are the table's own keys, so they outlive any server or driver.
 */
export type RangePosition =
  | {
    readonly id: string;
    readonly partition: number;
    readonly after?: RowKey;
    readonly recent?: boolean;
    readonly seen?: Seen;
  }
  | null;

/** Of partition 0, if it had a recent row: the last row read. Of a later one: `recentSince`, if its first row is recent. */
export type PartitionNote = { readonly after?: RowKey; readonly recentSince?: number };

type Note = readonly [key: string, note: PartitionNote];

/** One query in progress: for the rest of the position's partition, or for the tokens after it. */
interface Cursor {
  readonly position: RangePosition;
  readonly statement: CqlStatement;
  readonly withinPartition: boolean;
  readonly page?: Bookmark;
}

/** The id and partition that a note is about. */
export function subjectOf(noteKey: string): [id: string, partition: number] {
  return JSON.parse(noteKey);
}

/** Reads a token range from a position. */
export function readRange(
  journal: OpenJournal,
  spec: RangeSpec,
  from: RangePosition,
): Stream.Stream<Batch<JournalEvent, RangePosition>, TailraceError> {
  const { layout } = journal;
  const pastPartition = (position: RangePosition): Cursor => ({
    position,
    statement: tokensAfter(layout, spec.range, position),
    withinPartition: false,
  });
  const start: Cursor = from?.after
    ? { position: from, statement: layout.partition(from.id, from.partition, from.after), withinPartition: true }
    : pastPartition(from);

  const step = Effect.fnUntraced(function* (cursor: Cursor | undefined) {
    if (cursor === undefined) return undefined;
    const page = yield* journal.wholePage(cursor.statement, cursor.page);
    const { rows, notes, position: reached } = yield* attempt(() => sortOut(layout, spec, page.rows, cursor.position));
    const { values, seen } = yield* journal.sift(yield* journal.liveEvents(rows), cursor.position?.seen);
    const position = reached?.after ? { ...reached, seen } : reached;
    let next: Cursor | undefined;
    if (page.next === undefined) next = cursor.withinPartition ? pastPartition(position) : undefined;
    // A later partition can hold 500,000 rows, which round two will read anyway.
    else if (page.rows.length > 0 && position?.partition !== 0) next = pastPartition(position);
    else next = { ...cursor, position, page: page.next };
    return [{ values, position, notes }, next] as const;
  });
  return Stream.unfold(start as Cursor | undefined, step);
}

function tokensAfter({ select, token }: Layout, { after, upTo }: TokenRange, position: RangePosition): CqlStatement {
  const bounds: Array<[condition: string, ...values: CqlValue[]]> = [];
  if (position !== null) bounds.push([`${token} > token(?, ?)`, position.id, position.partition]);
  else if (after !== undefined) bounds.push([`${token} > ?`, after]);
  if (upTo !== undefined) bounds.push([`${token} <= ?`, upTo]);
  return {
    text: bounds.length === 0 ? select : `${select} WHERE ${bounds.map(([condition]) => condition).join(" AND ")}`,
    values: bounds.flatMap(([, ...values]) => values),
  };
}

/** Divides a page into the rows to deliver now and the notes for round two. */
function sortOut(
  layout: Layout,
  { recentSince }: RangeSpec,
  page: ReadonlyArray<CqlRow>,
  position: RangePosition,
): { rows: CqlRow[]; notes: Note[]; position: RangePosition } {
  const rows: CqlRow[] = [];
  const notes: Note[] = [];
  const note = (id: string, partition: number, what: PartitionNote): void => {
    notes.push([JSON.stringify([id, partition]), what]);
  };
  for (let start = 0, end = 0; start < page.length; start = end) {
    const first = page[start];
    const id = first[ID] as string;
    const partition = exactNumber(first, PARTITION);
    while (end < page.length && page[end][ID] === id && page[end][PARTITION] === partition) end++;
    if (first[SEQUENCE_NR] === null) {
      position = { id, partition };
    } else if (partition !== 0) {
      note(id, partition, layout.writtenAt(first) >= recentSince ? { recentSince } : {});
      position = { id, partition };
    } else {
      let recent: boolean = position?.id === id && position.recent === true;
      for (let index = start; index < end; index++) {
        recent ||= layout.writtenAt(page[index]) >= recentSince;
        rows.push(page[index]);
      }
      if (!recent && end < page.length) continue; // Neither a note nor the page's position needs this key.
      const after = layout.keyOf(page[end - 1]);
      if (recent) note(id, 0, { after });
      position = { id, partition, after, recent };
    }
  }
  return { rows, notes, position };
}
