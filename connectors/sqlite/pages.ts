import { Buffer } from "node:buffer";
import { TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import type { SqliteTransaction, SqliteValue } from "../../core/sqlite.ts";
import type { EventDraft } from "../../core/stored_event.ts";

/** Which events a source reads: all of them, those of one id, or those with one tag. */
export type Selection = {
  readonly persistenceId?: string;
  readonly fromSequenceNr?: number;
  readonly toSequenceNr?: number;
  readonly tag?: string;
};

/**
 * A journal is read in windows of `ordering`, and each window by id and sequence number. So an id is in order even if
 * it was written out of order, and a follower misses nothing: later writes fall into a later window.
 */
export type Position = {
  readonly after: number;
  readonly upTo: number;
  /** The last row read of this window; `null` before the first. A number past 2^53 is kept as text. */
  readonly last: readonly [persistenceId: string, sequenceNr: number | string] | null;
};

/** Some rows of a window. `last` is `null` at its end. */
export interface Page {
  readonly events: JournalEvent[];
  /** Why the other rows hold no event. */
  readonly damage: TailraceError[];
  readonly last: Position["last"];
}

/** Names the type of a stored payload. */
export type TypeOf = (serializerId: number, manifest: string, raw: Uint8Array) => string;

const PAGE_ROWS = 1000;
/** A larger payload is fetched by itself, and a page ends once those add up to `PAGE_BYTES`. */
const PACKED_PAYLOAD_BYTES = 16 * 1024;
const PAGE_BYTES = 8 * 1024 * 1024;
/** A window of up to this many rows is sorted; a wider one is found by walking an index. */
const NARROW_WINDOW = 10_000;

type Row = [
  ordering: number,
  persistenceId: string,
  sequenceNr: number,
  partition: number | null,
  timestamp: number | null,
  writerUuid: string | null,
  eventManifest: string | null,
  tags: string,
  serializerId: number,
  manifest: string,
  metaSerializerId: number | null,
  metaManifest: string | null,
  metaHex: string,
  payloadLength: number,
];

/** The `ordering` of the newest event; 0 in an empty journal. */
export function newestOrdering(transaction: SqliteTransaction): number {
  return transaction.all<{ newest: number }>("SELECT coalesce(max(ordering), 0) AS newest FROM tailrace_events")[0]
    .newest;
}

/**
 * The next events of a window, with payloads undecoded. SQLite packs the page into one JSON text and
 * one blob, because Deno's driver is slow to make an object and a buffer for each row, and cuts text at a NUL.
 */
export function readPage(
  transaction: SqliteTransaction,
  selection: Selection,
  position: Position,
  typeOf: TypeOf,
): Page {
  const [rowsSql, parameters] = selectRows(selection, position);
  const [page] = transaction.all<{ fields: string; payloads: Uint8Array | null }>(
    `SELECT json_group_array(json_array(ordering, persistence_id, sequence_nr, partition_nr, timestamp, writer_uuid,
         event_manifest, tags, serializer_id, manifest, meta_serializer_id, meta_manifest, meta_hex, size)) AS fields,
       CAST(group_concat(packed, '') AS BLOB) AS payloads
     FROM (SELECT e.ordering, e.persistence_id, e.sequence_nr, partition_nr, timestamp, writer_uuid, event_manifest,
         tags, serializer_id, manifest, meta_serializer_id, meta_manifest, hex(meta_payload) AS meta_hex,
         length(payload) AS size, CASE WHEN length(payload) <= ${PACKED_PAYLOAD_BYTES} THEN payload END AS packed
       ${rowsSql} LIMIT ${PAGE_ROWS})`,
    ...parameters,
  );
  const { buffer, byteOffset } = page.payloads ?? new Uint8Array(0);
  const events: JournalEvent[] = [];
  const damage: TailraceError[] = [];
  let last: Row | undefined;
  let offset = byteOffset;
  let fetchedBytes = 0;
  for (const row of JSON.parse(page.fields) as Row[]) {
    const size = row[13];
    let raw: Uint8Array;
    if (size <= PACKED_PAYLOAD_BYTES) {
      raw = new Uint8Array(buffer, offset, size);
      offset += size;
    } else {
      const sql = "SELECT payload FROM tailrace_events WHERE ordering = ?";
      raw = transaction.all<{ payload: Uint8Array }>(sql, row[0])[0].payload;
      fetchedBytes += size;
    }
    const event = eventOf(last = row, raw, typeOf);
    if (event instanceof TailraceError) damage.push(event);
    else events.push(event);
    if (fetchedBytes >= PAGE_BYTES) break;
  }
  return { events, damage, last: last ? [last[1], exactSequenceNr(transaction, last)] : null };
}

function exactSequenceNr(transaction: SqliteTransaction, [ordering, , sequenceNr]: Row): number | string {
  if (Number.isSafeInteger(sequenceNr)) return sequenceNr;
  const sql = "SELECT CAST(sequence_nr AS TEXT) AS exact FROM tailrace_events WHERE ordering = ?";
  return transaction.all<{ exact: string }>(sql, ordering)[0].exact;
}

function selectRows(selection: Selection, { after, upTo, last }: Position): [sql: string, parameters: SqliteValue[]] {
  const { tag, persistenceId, fromSequenceNr = 0, toSequenceNr = Number.MAX_VALUE } = selection;
  const narrow = upTo - after <= NARROW_WINDOW;
  const events = `tailrace_events e ${narrow ? "NOT INDEXED" : "INDEXED BY tailrace_events_by_id"}`;
  const rest = (table: string): string =>
    `${table}.ordering > ? AND ${table}.ordering <= ? AND (${table}.persistence_id, ${table}.sequence_nr) > (?, ?)
     ORDER BY ${table}.persistence_id, ${table}.sequence_nr`;
  const bounds = [after, upTo, ...(last ?? ["", -1])];

  if (persistenceId !== undefined) {
    return [
      `FROM ${events} WHERE persistence_id = ? AND sequence_nr > ? AND sequence_nr <= ?
       AND ordering > ? AND ordering <= ? ORDER BY sequence_nr`,
      [persistenceId, last ? last[1] : fromSequenceNr - 1, toSequenceNr, after, upTo],
    ];
  }
  if (tag === undefined) return [`FROM ${events} WHERE ${rest("e")}`, bounds];
  // CROSS JOIN fixes which table is the outer loop.
  const tagged = narrow
    ? `FROM ${events} CROSS JOIN tailrace_tags t USING (persistence_id, sequence_nr) WHERE tag = ? AND ${rest("e")}`
    : `FROM tailrace_tags t CROSS JOIN tailrace_events e ON e.ordering = t.ordering WHERE tag = ? AND ${rest("t")}`;
  return [tagged, [tag, ...bounds]];
}

function eventOf(row: Row, raw: Uint8Array, typeOf: TypeOf): JournalEvent | TailraceError {
  const [, persistenceId, sequenceNr, partition, timestamp, writerUuid, eventManifest, tags, serializerId, manifest] =
    row;
  if (!Number.isSafeInteger(sequenceNr) || !Number.isSafeInteger(timestamp ?? 0)) {
    return damaged(row, "A stored sequence number or timestamp is past 2^53 and cannot be read exactly");
  }
  const tagList = tags === "[]" ? [] : parseTags(tags);
  if (tagList === undefined) return damaged(row, "The stored tags are not a JSON array of text");
  const event: EventDraft = {
    persistenceId,
    sequenceNr,
    event: undefined,
    type: typeOf(serializerId, manifest, raw),
    manifest,
    serializerId,
    tags: tagList,
    raw,
  };
  if (partition !== null) event.partition = partition;
  if (timestamp !== null) event.timestamp = timestamp;
  if (writerUuid !== null) event.writerUuid = writerUuid;
  if (eventManifest !== null) event.eventManifest = eventManifest;
  if (row[10] !== null) {
    event.rawMetadata = {
      serializerId: row[10],
      manifest: row[11] ?? "",
      raw: new Uint8Array(Buffer.from(row[12], "hex")),
    };
  }
  return event;
}

function parseTags(text: string): string[] | undefined {
  try {
    const tags: unknown = JSON.parse(text);
    return Array.isArray(tags) && tags.every((tag) => typeof tag === "string") ? tags : undefined;
  } catch {
    return undefined;
  }
}

function damaged([ordering, persistenceId, sequenceNr]: Row, problem: string): TailraceError {
  return new TailraceError({
    kind: "data",
    problem,
    hint: `Correct the row with ordering ${ordering}, or pass over it with damaged: "skip" or --on-error skip`,
    place: Number.isSafeInteger(sequenceNr) ? { persistenceId, sequenceNr } : { persistenceId },
  });
}
