import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Cql, cqlRequirement, type CqlSession } from "../../../core/cql.ts";
import type { TailraceError } from "../../../core/errors.ts";
import type { JournalEvent } from "../../../core/event.ts";
import type { Batch, Source, SourceReader } from "../../../core/source.ts";
import { journalPayloads } from "../../../serializers/journal.ts";
import { registry } from "../../../serializers/registry.ts";
import { findJournal, type TableSchema } from "../catalog.ts";
import { layoutOf, type TypeOf } from "../layout.ts";
import { allBucketSizes, type BucketSize, possibleBucketSizes } from "./buckets.ts";
import { delivery } from "./delivery.ts";
import { type Lookup, openLookup } from "./journal_lookup.ts";
import { Ledger } from "./ledger.ts";
import { type Found, liveRows, type Sweeps } from "./live.ts";
import { checkedTagRead, type EventsByTagOptions, type TagRead } from "./options.ts";
import { advanced, type Cursors, type Scanner, scanner } from "./scan.ts";
import { findTagTables, tablesToRead } from "./tables.ts";
import { tagIndex, type TagRow } from "./tag_index.ts";
import { type Wait, Waits } from "./waits.ts";

/**
 * Where to look next; the ledger knows what was delivered. A read first makes one pass from `first`, in which it has
 * come to `cursors`. `readTo` is when that pass began, and later the time of the newest row of a live read.
 */
type Position = {
  readonly first: number;
  readonly cursors: Cursors;
  readonly readTo: number;
  readonly sweeps?: Sweeps;
  readonly waits?: ReadonlyArray<Wait>;
};

/**
 * The events with one tag, each id in sequence order. Like the plugins' own query, it includes deleted events.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventsByTag({ keyspace: "pekko", tag: "billing", from: "2024-05-01", follow: true }));
 * ```
 */
export function eventsByTag(options: EventsByTagOptions): Source<JournalEvent, Cql> {
  const read = checkedTagRead(options);
  return {
    name: "cassandra.eventsByTag",
    identity: read.identity,
    version: 1,
    requires: [cqlRequirement],
    endless: read.follow,
    payloads: journalPayloads,
    open: Effect.gen(function* () {
      const session = yield* Cql;
      const serializers = yield* registry;
      const typeOf: TypeOf = (id, manifest, raw) => serializers.typeOf(id, manifest, raw);
      const { keyspace, table, tagTable } = options;
      const { messages } = yield* findJournal(session, { keyspace, table, metadataTable: false });
      const found = yield* findTagTables(session, messages, tagTable);
      const indexes = (yield* tablesToRead(found, messages, tagTable)).map((it) => tagIndex(it, read.tag, typeOf));
      const sizes = found.counted ? yield* sizesToTry(session, found.counted, read.bucketSize) : [];
      const scan = scanner(session, indexes, read.tag, sizes);
      const lookup = openLookup(session, messages, layoutOf(messages, typeOf), read);
      const reader: SourceReader<JournalEvent, null, Position> = {
        splits: Effect.succeed([{ id: "events", spec: null }]),
        read: (_, from, memory) =>
          Stream.unwrap(Effect.map(lookup, (opened) => readTag(read, scan, opened, new Ledger(memory), from))),
      };
      return reader;
    }),
  };
}

const sizesToTry = Effect.fnUntraced(function* (session: CqlSession, table: TableSchema, given?: BucketSize) {
  const possible = yield* possibleBucketSizes(session, table);
  if (possible.length === 0) return allBucketSizes;
  if (given === undefined) return possible;
  if (possible.includes(given)) return [given];
  yield* Effect.logWarning(`bucketSize is ${given}, but ${table.name} has buckets of one ${possible.join(" or ")}`);
  return [...possible, given];
});

function readTag(
  read: TagRead,
  scan: Scanner,
  lookup: Lookup,
  ledger: Ledger,
  from: Position | undefined,
): Stream.Stream<Batch<JournalEvent, Position>, TailraceError> {
  const waits = new Waits(ledger, from?.waits);
  const deliver = delivery(read, ledger, waits, scan, lookup);
  const first = read.start?.time ?? 0;
  const isWanted = (row: TagRow): boolean => read.start?.includes(row.timestamp) ?? true;
  let position: Position = from ?? { first, cursors: {}, readTo: Date.now() };

  /** The position moves only once no row before it is held back. */
  const batches = (rows: ReadonlyArray<TagRow>, fresh: boolean, next: Position) =>
    deliver(rows, fresh).pipe(
      Stream.filter(({ ready, done }) =>
        done || ready.length > 0 || JSON.stringify(waits.open()) !== JSON.stringify(position.waits)
      ),
      Stream.mapEffect(({ ready, done }) => {
        position = { ...done ? next : position, waits: waits.open() };
        const batch = { position, remember: ledger.changes() };
        return Effect.map(lookup.events(ready), (values) => ({ ...batch, values }));
      }),
    );

  const pass = scan({ ...position, last: Infinity, columns: "events", thorough: true }).pipe(
    Stream.flatMap((rows) =>
      batches(rows.filter(isWanted), false, { ...position, cursors: advanced(position.cursors, rows) })
    ),
  );
  if (!read.follow) return pass;
  const after = ({ rows, readTo, sweeps }: Found): Position => {
    if (readTo === undefined) return { ...position, sweeps: { ...position.sweeps, ...sweeps } };
    // Without new rows, the pass may have come further than this.
    return { ...position, readTo, ...rows.length > 0 && { first: Math.max(first, readTo), cursors: {} } };
  };
  const live = liveRows(scan, (row) => isWanted(row) && !ledger.isRepeat(row), first, position).pipe(
    Stream.flatMap((found) => batches(found.rows, true, after(found))),
  );
  return Stream.concat(pass, live);
}
