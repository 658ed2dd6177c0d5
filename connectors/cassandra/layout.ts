import { type CqlRow, type CqlStatement, quoteName } from "../../core/cql.ts";
import { asTailraceError, TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import { storedEvent } from "../../core/stored_event.ts";
import { decodePersistentMessage, type PersistentMessage } from "../../serializers/akka/persistent_message.ts";
import type { TableSchema } from "./catalog.ts";
import { timeOf, uuidText } from "./timeuuid.ts";

/** A row's place in its partition: the values of its clustering columns, as plain data. */
export type RowKey = ReadonlyArray<string | number>;

/** Where every layout puts these cells in its rows. The sequence number is null in a row of only static columns. */
export const ID = 0, PARTITION = 1, SEQUENCE_NR = 2;

/** All that the readers need to know about one generation of the journal table. */
export interface Layout {
  /** The statement for all rows, to which a condition can be added. */
  readonly select: string;
  /** The CQL for a row's token. */
  readonly token: string;
  /** The rows of one partition, or those after a key. */
  partition(id: string, partition: number, after?: RowKey): CqlStatement;
  /** The rows of one partition from a sequence number on. */
  partitionFrom(id: string, partition: number, sequenceNr: number): CqlStatement;
  keyOf(row: CqlRow): RowKey;
  /** Epoch milliseconds. */
  writtenAt(row: CqlRow): number;
  /** False for a marker, and for a row of only static columns. */
  isEventRow(row: CqlRow): boolean;
  /** Whether a row is an event that no marker deletes. `rows` must hold all rows of its sequence number. */
  isLive(rows: ReadonlyArray<CqlRow>, index: number): boolean;
  /** Gives the event with its payload as bytes, or throws for a damaged row. */
  eventOf(row: CqlRow): StoredEvent;
}

/** Akka 2.3 could mark an event as deleted inside its envelope. */
export type StoredEvent = JournalEvent & { readonly deleted?: true };

/** Names the type of a payload without decoding it. */
export type TypeOf = (serializerId: number, manifest: string, raw: Uint8Array) => string;

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

const eventColumns = [
  "timestamp",
  "event",
  "ser_id",
  "ser_manifest",
  "writer_uuid",
  "event_manifest",
  "tags",
  "meta",
  "meta_ser_id",
  "meta_ser_manifest",
  "message",
];
const oldTagColumns = ["tag1", "tag2", "tag3"];

/** The layout of a journal table. Upgrades add and drop columns freely, so each is looked for on its own. */
export function layoutOf(table: TableSchema, typeOf: TypeOf): Layout {
  const present = [...eventColumns, ...oldTagColumns].filter((column) => table.columns.has(column));
  const columns = [...new Set([...table.partitionKey, "sequence_nr", ...present, ...table.clustering])];
  const [timestamp, marker] = [columns.indexOf("timestamp"), columns.indexOf("marker")];
  const list = (names: ReadonlyArray<string>): string => names.map((name) => quoteName(name)).join(", ");
  const writeTime = timestamp < 0 ? `, WRITETIME(${table.columns.has("message") ? "message" : "event"})` : "";
  const select = `SELECT ${list(columns)}${writeTime} FROM ${quoteName(table.keyspace, table.name)}`;
  const whole = `${select} WHERE ${quoteName(table.partitionKey[0])} = ? AND partition_nr = ?`;
  const rest = `${whole} AND (${list(table.clustering)}) > (${table.clustering.map(() => "?").join(", ")})`;
  const keyCells = table.clustering.map((column) => columns.indexOf(column));
  const isEventRow = (row: CqlRow): boolean => row[SEQUENCE_NR] !== null && (marker < 0 || row[marker] === "A");
  return {
    select,
    token: `token(${list(table.partitionKey)})`,
    partition: (id, partition, after) => ({ text: after ? rest : whole, values: [id, partition, ...after ?? []] }),
    partitionFrom: (id, partition, from) => ({ text: `${whole} AND sequence_nr >= ?`, values: [id, partition, from] }),
    keyOf: (row) =>
      keyCells.map((index) => {
        const cell = row[index];
        return cell instanceof Uint8Array ? uuidText(cell) : typeof cell === "number" ? cell : String(cell);
      }),
    writtenAt: timestamp >= 0
      ? (row) => timeOf(row[timestamp] as Uint8Array)
      // A deletion or a confirmation is added to an old event, so its time says nothing about the rows after it.
      : (row) => isEventRow(row) || row[marker] === "H" ? Number(row[columns.length]) / 1000 : 0,
    isEventRow,
    isLive: marker < 0 ? (rows, index) => rows[index][SEQUENCE_NR] !== null : (rows, index) => {
      const row = rows[index], next = rows[index + 1];
      return isEventRow(row) && !(next?.[marker] === "B" && sameSequenceNr(row, next));
    },
    eventOf: eventReader(columns, typeOf),
  };
}

/** The label of a table's layout, G1 to G7, as in the manual. */
export function generationOf({ columns, clustering }: TableSchema): string {
  if (columns.has("marker")) return "G1";
  if (!columns.has("timestamp")) return "G2";
  if (!columns.has("event")) return "G3";
  if (!clustering.includes("timebucket")) return "G7";
  return columns.has("tags") ? "G6" : columns.has("meta") ? "G5" : "G4";
}

/** Whether two rows are about one sequence number of one partition. */
export function sameSequenceNr(a: CqlRow, b: CqlRow): boolean {
  return a[SEQUENCE_NR] === b[SEQUENCE_NR] && a[ID] === b[ID] && a[PARTITION] === b[PARTITION];
}

/** A row's partition or sequence number. Throws for one that a `number` would round. */
export function exactNumber(row: CqlRow, cell: typeof PARTITION | typeof SEQUENCE_NR): number {
  const value = row[cell];
  if (typeof value === "number") return value;
  const name = cell === PARTITION ? "partition" : "sequence";
  throw damaged(row, `The ${name} number ${value} is past 2^53 - 1, the largest that Tailrace can hold exactly`);
}

function eventReader(columns: ReadonlyArray<string>, typeOf: TypeOf): Layout["eventOf"] {
  // An absent column is read from past the row's end.
  const [
    timestamp,
    payload,
    serializer,
    serializerManifest,
    writer,
    adapter,
    tags,
    meta,
    metaSerializer,
    metaManifest,
    message,
  ] = eventColumns.map((name) => columns.includes(name) ? columns.indexOf(name) : columns.length + 1);
  const oldTags = oldTagColumns.map((name) => columns.indexOf(name)).filter((index) => index >= 0);
  return (row) => {
    const envelope = row[message] ? envelopeOf(row, row[message] as Uint8Array) : undefined;
    const raw = envelope ? envelope.payload.raw : row[payload] as Uint8Array | null;
    const serializerId = envelope ? envelope.payload.serializerId : row[serializer];
    if (!raw || typeof serializerId !== "number") throw damaged(row, "The row has no event or no serializer id");
    const manifest = envelope ? envelope.payload.manifest : row[serializerManifest] as string | null ?? "";
    const event: Mutable<StoredEvent> = storedEvent(
      row[ID] as string,
      exactNumber(row, SEQUENCE_NR),
      typeOf(serializerId, manifest, raw),
      { serializerId, manifest, raw },
      row[PARTITION] as number,
      row[timestamp] ? timeOf(row[timestamp] as Uint8Array) : envelope?.timestamp,
    );
    if (row[tags]) event.tags = row[tags] as string[];
    if (event.timestamp === undefined) delete event.timestamp;
    if (oldTags.length > 0) {
      event.tags = [...new Set([...event.tags, ...oldTags.flatMap((index) => row[index] as string | null ?? [])])]
        .sort();
    }
    const writerUuid = envelope ? envelope.writerUuid : row[writer];
    if (writerUuid) event.writerUuid = writerUuid as string;
    const eventManifest = envelope ? envelope.eventManifest : row[adapter];
    if (eventManifest) event.eventManifest = eventManifest as string;
    if (row[meta]) {
      if (typeof row[metaSerializer] !== "number") throw damaged(row, "The row's metadata has no serializer id");
      event.rawMetadata = {
        serializerId: row[metaSerializer],
        manifest: row[metaManifest] as string | null ?? "",
        raw: row[meta] as Uint8Array,
      };
    } else if (envelope?.metadata) event.rawMetadata = envelope.metadata;
    if (envelope?.deleted) event.deleted = true;
    return event;
  };
}

function envelopeOf(row: CqlRow, bytes: Uint8Array): PersistentMessage {
  try {
    return decodePersistentMessage(bytes);
  } catch (error) {
    throw damaged(row, asTailraceError(error).problem);
  }
}

function damaged(row: CqlRow, problem: string): TailraceError {
  const sequenceNr = typeof row[SEQUENCE_NR] === "number" ? row[SEQUENCE_NR] : undefined;
  return new TailraceError({
    kind: "data",
    problem,
    place: { persistenceId: row[ID] as string, sequenceNr },
    hint: `Repair or remove that row, in partition ${
      row[PARTITION]
    }, or go on without it: set the option damaged to "skip"`,
  });
}
