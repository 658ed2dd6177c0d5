import { type CqlRow, type CqlStatement, quoteName } from "../../core/cql.ts";
import { TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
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
  keyOf(row: CqlRow): RowKey;
  /** Epoch milliseconds. */
  writtenAt(row: CqlRow): number;
  /** Gives the event with its payload as bytes, or throws for a damaged row. */
  eventOf(row: CqlRow): JournalEvent;
}

/** Names the type of a payload without decoding it. */
export type TypeOf = (serializerId: number, manifest: string, raw: Uint8Array) => string;

type Mutable<T> = { -readonly [K in keyof T]: T[K] };

const required = ["timestamp", "event", "ser_id", "ser_manifest"];
const TIMESTAMP = 3, EVENT = 4, SERIALIZER = 5, MANIFEST = 6;
const optional = ["writer_uuid", "event_manifest", "tags", "meta", "meta_ser_id", "meta_ser_manifest", "message"];
const oldTagColumns = ["tag1", "tag2", "tag3"];

/** The layout of a journal table. Throws for one that cannot be read. */
export function layoutOf(table: TableSchema, typeOf: TypeOf): Layout {
  const missing = required.filter((column) => !table.columns.has(column));
  if (missing.length > 0) {
    throw new TailraceError({
      kind: "failed",
      problem: `The journal ${table.keyspace}.${table.name} has an old layout, without ${missing.join(", ")}`,
      hint: "Tailrace reads the journals of Pekko and of Akka Persistence Cassandra 1.x",
    });
  }
  const present = [...optional, ...oldTagColumns].filter((column) => table.columns.has(column));
  const columns = [...new Set([...table.partitionKey, "sequence_nr", ...required, ...present, ...table.clustering])];
  const list = (names: ReadonlyArray<string>): string => names.map((name) => quoteName(name)).join(", ");
  const select = `SELECT ${list(columns)} FROM ${quoteName(table.keyspace, table.name)}`;
  const whole = `${select} WHERE ${quoteName(table.partitionKey[0])} = ? AND partition_nr = ?`;
  const rest = `${whole} AND (${list(table.clustering)}) > (${table.clustering.map(() => "?").join(", ")})`;
  const keyCells = table.clustering.map((column) => columns.indexOf(column));
  return {
    select,
    token: `token(${list(table.partitionKey)})`,
    partition: (id, partition, after) => ({ text: after ? rest : whole, values: [id, partition, ...after ?? []] }),
    keyOf: (row) =>
      keyCells.map((index) => {
        const cell = row[index];
        return cell instanceof Uint8Array ? uuidText(cell) : typeof cell === "number" ? cell : String(cell);
      }),
    writtenAt: (row) => timeOf(row[TIMESTAMP] as Uint8Array),
    eventOf: eventReader(columns, typeOf),
  };
}

/** A row's partition or sequence number. Throws for one that a `number` would round. */
export function exactNumber(row: CqlRow, cell: typeof PARTITION | typeof SEQUENCE_NR): number {
  const value = row[cell];
  if (typeof value === "number") return value;
  const name = cell === PARTITION ? "partition" : "sequence";
  throw damaged(row, `The ${name} number ${value} is past 2^53 - 1, the largest that Tailrace can hold exactly`);
}

function eventReader(columns: ReadonlyArray<string>, typeOf: TypeOf): Layout["eventOf"] {
  // An absent column is read from just past the row's end.
  const [writer, adapter, tags, meta, metaSerializer, metaManifest, message] = optional
    .map((name) => columns.includes(name) ? columns.indexOf(name) : columns.length);
  const oldTags = oldTagColumns.map((name) => columns.indexOf(name)).filter((index) => index >= 0);
  return (row) => {
    if (row[message]) throw damaged(row, "The event is in the message column of Akka plugins before 0.10");
    const raw = row[EVENT] as Uint8Array | null;
    const serializerId = row[SERIALIZER] as number | null;
    if (raw === null || serializerId === null) throw damaged(row, "The row has no event or no serializer id");
    const manifest = row[MANIFEST] as string | null ?? "";
    const event: Mutable<JournalEvent> = {
      persistenceId: row[ID] as string,
      sequenceNr: exactNumber(row, SEQUENCE_NR),
      event: undefined,
      type: typeOf(serializerId, manifest, raw),
      manifest,
      serializerId,
      tags: row[tags] as string[] | null ?? [],
      raw,
      partition: row[PARTITION] as number,
      timestamp: timeOf(row[TIMESTAMP] as Uint8Array),
    };
    if (oldTags.length > 0) {
      event.tags = [...new Set([...event.tags, ...oldTags.flatMap((index) => row[index] as string | null ?? [])])];
    }
    if (row[writer]) event.writerUuid = row[writer] as string;
    if (row[adapter]) event.eventManifest = row[adapter] as string;
    if (row[meta]) {
      if (typeof row[metaSerializer] !== "number") throw damaged(row, "The row's metadata has no serializer id");
      event.rawMetadata = {
        serializerId: row[metaSerializer],
        manifest: row[metaManifest] as string | null ?? "",
        raw: row[meta] as Uint8Array,
      };
    }
    return event;
  };
}

function damaged(row: CqlRow, problem: string): TailraceError {
  const sequenceNr = typeof row[SEQUENCE_NR] === "number" ? row[SEQUENCE_NR] : undefined;
  return new TailraceError({
    kind: "data",
    problem,
    place: { persistenceId: row[ID] as string, sequenceNr },
    hint: `Repair or remove that row, in partition ${row[PARTITION]}`,
  });
}
