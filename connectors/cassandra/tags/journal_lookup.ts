// An event is in the journal before it is in any table of tags, so the journal can say what those still lack.
import * as Effect from "effect/Effect";
import { allRows, type CqlRow, type CqlSession } from "../../../core/cql.ts";
import { TailraceError } from "../../../core/errors.ts";
import type { JournalEvent } from "../../../core/event.ts";
import type { TableSchema } from "../catalog.ts";
import { type Layout, SEQUENCE_NR } from "../layout.ts";
import { eventsOf } from "../open_journal.ts";
import { DEFAULT_PARTITION_SIZE, findPartitionSize } from "../partition_size.ts";
import { compareTimeUuids, timeOf, uuidText } from "../timeuuid.ts";
import type { TagRead } from "./options.ts";
import { asTagged, type TagRow } from "./tag_index.ts";

/** Where a journal's layout puts the timeuuid. */
export const TIMESTAMP = 3;

/** What a tag read asks of single rows. */
export interface Lookup {
  /**
   * The id's tagged events before a row, after a sequence number and within the read, the oldest first. They are
   * `certain` if the journal still has all events of that stretch.
   */
  before(row: TagRow, above: number): Effect.Effect<{ rows: TagRow[]; certain: boolean }, TailraceError>;
  /** The events of these rows, with whatever the rows lack fetched. */
  events(rows: ReadonlyArray<TagRow>): Effect.Effect<JournalEvent[], TailraceError>;
}

const SIZE_KEPT_MS = 60_000;
const MOST_EMPTY_PARTITIONS = 3;

export const openLookup: (session: CqlSession, table: TableSchema, layout: Layout, read: TagRead) => Effect.Effect<
  Lookup
> = Effect.fnUntraced(function* (session: CqlSession, table: TableSchema, layout: Layout, read: TagRead) {
  const { tag, start } = read;
  const sizes = yield* Effect.cachedWithTTL(findPartitionSize(session, table), SIZE_KEPT_MS);
  const eventIn = (cells: CqlRow): JournalEvent | undefined => eventsOf(layout, [cells], new Map()).events[0];

  /** Goes down an id's journal rows from a sequence number, for as long as `visit` returns true. */
  const descend = Effect.fnUntraced(function* (row: TagRow, highest: number, visit: (cells: CqlRow) => boolean) {
    let partition = row.partition ??
      Math.floor((row.sequenceNr - 1) / ((yield* sizes).likely ?? DEFAULT_PARTITION_SIZE)) + 1;
    for (let empty = 0; partition >= 0 && empty++ < MOST_EMPTY_PARTITIONS; partition--) {
      const { text, values = [] } = layout.partition(row.id, partition);
      const query = { text: `${text} AND sequence_nr <= ? ORDER BY sequence_nr DESC`, values: [...values, highest] };
      for (let size = 2, from: string | undefined; size === 2 || from !== undefined; size = Math.min(500, size * 4)) {
        const page = yield* session.execute(query, { from, size });
        if (!page.rows.filter(layout.isEventRow).every(visit)) return;
        if (page.rows.length > 0) empty = 0;
        from = page.next;
      }
    }
  });

  const before = Effect.fnUntraced(function* (row: TagRow, above: number) {
    const rows: TagRow[] = [];
    let next = row.sequenceNr - 1;
    let certain = true;
    if (next <= above) return { rows, certain };
    yield* descend(row, next, (cells) => {
      const [sequenceNr, timestamp] = [Number(cells[SEQUENCE_NR]), cells[TIMESTAMP] as Uint8Array];
      if (sequenceNr !== next) certain = false;
      if (sequenceNr <= above || start?.includes(timestamp) === false) {
        next = above;
        return false;
      }
      const event = eventIn(cells);
      if (event === undefined) certain = false;
      else if (event.tags.includes(tag)) {
        const counter = row.counter && row.counter - rows.length - 1;
        const found = { sequenceNr, timestamp, time: timeOf(timestamp), counter, writer: event.writerUuid ?? "" };
        rows.push({ ...row, ...found, cells: undefined, event: asTagged(event, tag, timestamp) });
      }
      return (next = sequenceNr - 1) > above;
    });
    return { rows: rows.reverse(), certain: certain && next <= above };
  });

  const fetched = Effect.fnUntraced(function* (row: TagRow) {
    const offset = uuidText(row.timestamp);
    const again = row.cells ? [] : yield* allRows(session, row.index.between(row.bucket, offset, offset, "events"));
    const same = again.map((cells) => row.index.rowOf(cells, row.bucket))
      .find(({ id, sequenceNr }) => id === row.id && sequenceNr === row.sequenceNr);
    let event = same && atHand(same);
    if (event !== undefined) return event;
    yield* descend(row, row.sequenceNr, (cells) => {
      if (cells[SEQUENCE_NR] !== row.sequenceNr) return false;
      const stored = compareTimeUuids(cells[TIMESTAMP] as Uint8Array, row.timestamp) === 0 ? eventIn(cells) : undefined;
      event = stored && asTagged(stored, tag, row.timestamp);
      return event === undefined;
    });
    if (event !== undefined) return event;
    const problem = `Neither ${row.index.table.name} nor the journal has a readable event for the tag ` +
      `${JSON.stringify(tag)} at offset ${offset}`;
    if (read.skipDamaged) {
      yield* Effect.logWarning(`Skipped ${JSON.stringify(row.id)}, sequence number ${row.sequenceNr}. ${problem}`);
      return undefined;
    }
    const hint = 'Repair that row, or go on without it: set the option damaged to "skip"';
    const place = { persistenceId: row.id, sequenceNr: row.sequenceNr };
    return yield* new TailraceError({ kind: "data", problem, place, hint });
  });

  const events = Effect.fnUntraced(function* (rows: ReadonlyArray<TagRow>) {
    const found = rows.map(atHand);
    const lacking = found.flatMap((event, at) => event ? [] : at);
    const fill = (at: number) => Effect.map(fetched(rows[at]), (event) => found[at] = event);
    yield* Effect.forEach(lacking, fill, { concurrency: 16, discard: true });
    return found.filter((event) => event !== undefined);
  });
  return { before, events };
});

function atHand(row: TagRow): JournalEvent | undefined {
  try {
    return row.event ?? (row.cells && row.sequenceNr > 0 ? row.index.eventOf(row, row.cells) : undefined);
  } catch {
    // The journal's own row is tried next.
    return undefined;
  }
}
