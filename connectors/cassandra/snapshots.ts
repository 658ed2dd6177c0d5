import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Cql, cqlRequirement, type CqlRow, type CqlSession, type CqlStatement, quoteName } from "../../core/cql.ts";
import { asTailraceError, TailraceError, usageError } from "../../core/errors.ts";
import type { JournalEvent, PayloadInfo } from "../../core/event.ts";
import type { StoredPayload } from "../../core/serializer.ts";
import type { Source, SourceReader } from "../../core/source.ts";
import { openSnapshot } from "../../serializers/akka/snapshot.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import { dataError } from "../../serializers/limits.ts";
import { registry, type SerializerRegistry } from "../../serializers/registry.ts";
import { named, type TableSchema, tablesOf } from "./catalog.ts";
import { attempt } from "./open_journal.ts";
import { adaptivePager, rowPages } from "../../core/cql_pager.ts";
import { checkOptions } from "./read_options.ts";

/** An entity's state after the event with `sequenceNr`. */
export interface Snapshot<A = unknown, Type extends string = string> extends PayloadInfo<Type> {
  readonly persistenceId: string;
  readonly sequenceNr: number;
  readonly snapshot: A;
  /** Epoch milliseconds. */
  readonly timestamp?: number;
  readonly metadata?: unknown;
  /** The metadata as stored. It is never printed. */
  readonly rawMetadata?: StoredPayload;
}

/** Chooses snapshots. */
export interface SnapshotOptions {
  /** The snapshots' keyspace, or the journal's: without the table there, `KEYSPACE_snapshot` is tried. */
  readonly keyspace: string;
  /** Default: `snapshots`. */
  readonly table?: string;
  /** Default: all ids. */
  readonly persistenceId?: string;
  /** Only the newest snapshot of each id. Default: false. */
  readonly latest?: boolean;
}

type Position = { readonly id: string; readonly sequenceNr: number };

const optionalColumns = [
  "timestamp",
  "snapshot",
  "snapshot_data",
  "ser_id",
  "ser_manifest",
  "meta",
  "meta_ser_id",
  "meta_ser_manifest",
];

/**
 * The stored snapshots, of each id the newest first.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.snapshots({ keyspace: "pekko", latest: true }));
 * ```
 */
export function snapshots(options: SnapshotOptions): Source<Snapshot, Cql> {
  checkOptions("Cassandra.snapshots", options, ["persistenceId", "latest"]);
  const { keyspace, table = "snapshots", persistenceId, latest = false } = options;
  if (persistenceId !== undefined && (typeof persistenceId !== "string" || persistenceId === "")) {
    throw usageError("persistenceId is empty or not text", "Give an id, or leave it out for all ids");
  }
  return {
    name: "cassandra.snapshots",
    identity: { keyspace, table, persistenceId, latest },
    version: 1,
    requires: [cqlRequirement],
    endless: false,
    payloads: Effect.map(journalPayloads, (decode) => (stored: Snapshot): Snapshot => {
      const { event, metadata } = decode(stored as unknown as JournalEvent);
      return stored.rawMetadata ? { ...stored, snapshot: event, metadata } : { ...stored, snapshot: event };
    }),
    open: Effect.gen(function* () {
      const session = yield* Cql;
      const serializers = yield* registry;
      const schema = yield* findSnapshots(session, keyspace, table);
      const columns = [
        schema.partitionKey[0],
        "sequence_nr",
        ...optionalColumns.filter((it) => schema.columns.has(it)),
      ];
      const pager = adaptivePager(session);
      const reader: SourceReader<Snapshot, null, Position> = {
        splits: Effect.succeed([{ id: "snapshots", spec: null }]),
        read: (_, from) =>
          Stream.fromIterable(statementsFrom(schema, columns, options, from)).pipe(
            Stream.flatMap((statement) => rowPages(pager, statement)),
            Stream.mapEffect((rows) => attempt(() => rows.map((row) => snapshotOf(columns, row, serializers)))),
            Stream.map((values) => ({
              values,
              position: { id: values.at(-1)!.persistenceId, sequenceNr: values.at(-1)!.sequenceNr },
            })),
          ),
      };
      return reader;
    }),
  };
}

function findSnapshots(
  session: CqlSession,
  keyspace: string,
  table: string,
): Effect.Effect<TableSchema, TailraceError> {
  return Effect.flatMap(tablesOf(session), (tables) => {
    const stores = tables.filter(({ columns, clustering }) =>
      clustering.join() === "sequence_nr" && (columns.has("snapshot") || columns.has("snapshot_data"))
    );
    for (const name of [keyspace, `${keyspace}_snapshot`].flatMap((name) => [name, name.toLowerCase()])) {
      const found = named(stores.filter((store) => store.keyspace === name), table);
      if (found) return Effect.succeed(found);
    }
    const known = stores.map((store) => `${store.keyspace} (table ${store.name})`).join(", ");
    return new TailraceError({
      kind: "failed",
      problem: `Neither the keyspace "${keyspace}" nor "${keyspace}_snapshot" has a snapshot table "${table}"`,
      hint: known ? `Keyspaces with snapshots: ${known}` : "No keyspace has snapshots",
    });
  });
}

/** The rest of the position's id, then the ids after it. */
function statementsFrom(
  table: TableSchema,
  columns: ReadonlyArray<string>,
  { persistenceId, latest }: SnapshotOptions,
  from: Position | undefined,
): CqlStatement[] {
  const id = quoteName(table.partitionKey[0]);
  const select = `SELECT ${columns.map((name) => quoteName(name)).join(", ")} FROM ${
    quoteName(table.keyspace, table.name)
  }`;
  const where = (condition: string, ...values: Array<string | number>): CqlStatement => ({
    text: `${select}${condition && ` WHERE ${condition}`}${latest ? " PER PARTITION LIMIT 1" : ""}`,
    values,
  });
  if (from === undefined) return [persistenceId === undefined ? where("") : where(`${id} = ?`, persistenceId)];
  return [
    ...latest ? [] : [where(`${id} = ? AND sequence_nr < ?`, from.id, from.sequenceNr)],
    ...persistenceId === undefined ? [where(`token(${id}) > token(?)`, from.id)] : [],
  ];
}

function snapshotOf(columns: ReadonlyArray<string>, row: CqlRow, serializers: SerializerRegistry): Snapshot {
  const cell = (name: string): unknown => row[columns.indexOf(name)] ?? undefined;
  const stored = (bytes: string, id: string, manifest: string): StoredPayload => {
    if (cell(bytes) === undefined || cell(id) === undefined) {
      throw dataError(`The snapshot has no ${bytes} or no ${id}`);
    }
    return { serializerId: cell(id), manifest: cell(manifest) ?? "", raw: cell(bytes) } as StoredPayload;
  };
  const place = { persistenceId: row[0] as string, sequenceNr: row[1] as number };
  try {
    if (typeof row[1] !== "number") throw dataError("The sequence number is past 2^53 - 1");
    const envelope = cell("snapshot") as Uint8Array | undefined;
    const payload = envelope ? openSnapshot(envelope, serializers) : stored("snapshot_data", "ser_id", "ser_manifest");
    return {
      ...place,
      snapshot: undefined,
      type: serializers.typeOf(payload.serializerId, payload.manifest, payload.raw),
      ...payload,
      timestamp: cell("timestamp") as number | undefined,
      ...cell("meta") ? { rawMetadata: stored("meta", "meta_ser_id", "meta_ser_manifest") } : {},
    };
  } catch (error) {
    throw asTailraceError(error, { place, hint: "Remove that snapshot: an actor can recover from its events" });
  }
}
