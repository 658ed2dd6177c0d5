import { type CqlRow, type CqlStatement, type CqlValue, quoteName } from "../../../core/cql.ts";
import type { JournalEvent } from "../../../core/event.ts";
import type { TableSchema } from "../catalog.ts";
import { layoutOf, type TypeOf } from "../layout.ts";
import { timeOf, uuidText } from "../timeuuid.ts";

/** A tagged event, as far as its place and order go. */
export interface TagRow {
  readonly id: string;
  readonly sequenceNr: number;
  readonly timestamp: Uint8Array;
  /** Of `timestamp`, in epoch milliseconds. */
  readonly time: number;
  /** tag_pid_sequence_nr, which counts the id's events with this tag from 1. The old views have none. */
  readonly counter: number | undefined;
  /** When the row was stored, which can be long after `time`. */
  readonly storedAt: number;
  readonly writer: string;
  /** The journal partition, which only the old views have. */
  readonly partition?: number;
  readonly index: TagIndex;
  readonly bucket: number;
  /** The event's cells, unless only keys were read. */
  readonly cells?: CqlRow;
  /** Set in place of `cells` if the event was taken from the journal. */
  readonly event?: JournalEvent;
}

/** One tag in tag_views or in an old view. Buckets are given by their start, in epoch milliseconds. */
export interface TagIndex {
  readonly table: TableSchema;
  readonly counted: boolean;
  /** The tag and bucket of every partition in the table. */
  readonly allKeys: CqlStatement;
  /** The same, for those of these buckets that have rows. */
  keysAmong(buckets: ReadonlyArray<number>): CqlStatement;
  bucketOf(cell: CqlValue): number;
  /** The rows of a bucket between two timeuuids, both included. */
  between(bucket: number, first: string, last: string, columns: "keys" | "events"): CqlStatement;
  rowOf(cells: CqlRow, bucket: number): TagRow;
  /** Throws if the row holds no readable event. */
  eventOf(row: TagRow, cells: CqlRow): JournalEvent;
}

const KEY_CELLS = 6;

/** Describes one tag in one table. */
export function tagIndex(table: TableSchema, tag: string, typeOf: TypeOf): TagIndex {
  const counted = table.columns.has("tag_pid_sequence_nr");
  const [name, tagColumn] = [quoteName(table.keyspace, table.name), quoteName(table.partitionKey[0])];
  // Payloads are stored as in the journal, so its reader serves; tag_views has the bucket in place of a partition.
  const partitionKey = ["persistence_id", counted ? "timebucket" : "partition_nr"];
  const layout = layoutOf({ ...table, partitionKey, clustering: [] }, typeOf);
  const keys = "SELECT timestamp, persistence_id, sequence_nr, " +
    (counted ? "tag_pid_sequence_nr, WRITETIME(sequence_nr), writer_uuid" : "partition_nr");
  const where = ` WHERE ${tagColumn} = ? AND timebucket = ? AND timestamp >= ? AND timestamp <= ?`;
  const texts = { keys: `${keys} FROM ${name}${where}`, events: layout.select.replace("SELECT", `${keys},`) + where };
  const keyCells = counted ? KEY_CELLS : KEY_CELLS - 2;
  const distinct = `SELECT DISTINCT ${tagColumn}, timebucket FROM ${name}`;
  const cellOf = (bucket: number): CqlValue =>
    counted ? bucket : new Date(bucket).toISOString().slice(0, 10).replaceAll("-", "");
  const index: TagIndex = {
    table,
    counted,
    allKeys: { text: distinct },
    keysAmong: (buckets) => ({
      text: `${distinct} WHERE ${tagColumn} = ? AND timebucket IN ?`,
      values: [tag, buckets.map(cellOf)],
    }),
    bucketOf: (cell) => counted ? Number(cell) : Date.parse(String(cell).replace(/^(\d{4})(\d\d)/, "$1-$2-")),
    between: (bucket, first, last, columns) => ({ text: texts[columns], values: [tag, cellOf(bucket), first, last] }),
    rowOf(cells, bucket) {
      const time = timeOf(cells[0] as Uint8Array);
      return {
        id: cells[1] as string,
        sequenceNr: Number(cells[2]),
        timestamp: cells[0] as Uint8Array,
        time,
        counter: counted ? Number(cells[3]) : undefined,
        storedAt: counted ? Number(cells[4]) / 1000 : time,
        writer: counted ? cells[5] as string | null ?? "" : "",
        partition: counted ? undefined : Number(cells[3]),
        index,
        bucket,
        cells: cells.length > keyCells ? cells : undefined,
      };
    },
    eventOf: (row, cells) => asTagged(layout.eventOf(cells.slice(keyCells)), tag, row.timestamp),
  };
  return index;
}

/** An event as a tag read delivers it, the same whichever table it came from. */
export function asTagged(stored: JournalEvent, tag: string, timestamp: Uint8Array): JournalEvent {
  const { partition: _, ...event } = stored;
  return Object.assign(event, { tags: [tag], offset: uuidText(timestamp) });
}
