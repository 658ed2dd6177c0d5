import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { type Cql, cqlRequirement, type CqlRow, type CqlStatement } from "../../core/cql.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import type { Batch, Source, SourceReader } from "../../core/source.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import type { Seen } from "./duplicates.ts";
import { type RowKey, SEQUENCE_NR } from "./layout.ts";
import { type OpenJournal, openJournal } from "./open_journal.ts";
import { DEFAULT_PARTITION_SIZE, findPartitionSize } from "./partition_size.ts";
import { firstPartition, nextPartition, type Reach } from "./partitions.ts";
import { checkedIdentity, type ReadOptions } from "./read_options.ts";
import type { Bookmark } from "./whole_pages.ts";

/** Chooses one entity's events. */
export interface EventsByPersistenceIdOptions extends ReadOptions {
  readonly persistenceId: string;
  /** The first sequence number to read. */
  readonly fromSequenceNr?: number;
  /** The last sequence number to read. It cannot be combined with `follow`. */
  readonly toSequenceNr?: number;
  /** Go on with events that are written later. Default: false. */
  readonly follow?: boolean;
  /** The writers' `target-partition-size`. It only shortens the search for the first event. Default: found in the data. */
  readonly partitionSize?: number;
}

/** The last row read. `highest` also counts events that were not delivered. */
type Position = { readonly partition: number; readonly after?: RowKey; readonly highest: number; readonly seen?: Seen };

const POLL_MS = 250;
const FAR_SEARCH_EVERY_MS = 60_000;
/** How long a live read waits for a missing event, from the time of the one after it. The plugins wait as long. */
const HOLE_PATIENCE_MS = 10_000;

/**
 * The events of one persistence id that have not been deleted, in sequence order.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventsByPersistenceId({ keyspace: "pekko", persistenceId: "Account|7", follow: true }));
 * ```
 */
export function eventsByPersistenceId(options: EventsByPersistenceIdOptions): Source<JournalEvent, Cql> {
  const own = ["persistenceId", "fromSequenceNr", "toSequenceNr", "follow", "partitionSize"];
  const identity = checkedIdentity("Cassandra.eventsByPersistenceId", options, own);
  const { persistenceId, fromSequenceNr, toSequenceNr, follow = false, partitionSize = 1 } = options;
  checkIdRange(options);
  if (!Number.isSafeInteger(partitionSize) || partitionSize < 1) {
    throw usageError("partitionSize must be a whole number above 0", "Leave it out to have it found");
  }
  return {
    name: "cassandra.eventsByPersistenceId",
    identity: { ...identity, persistenceId, fromSequenceNr, toSequenceNr },
    version: 1,
    requires: [cqlRequirement],
    endless: follow,
    payloads: journalPayloads,
    open: Effect.map(openJournal(options, { fresh: true }), (journal): SourceReader<JournalEvent, null, Position> => ({
      splits: Effect.succeed([{ id: "events", spec: null }]),
      read: (_, from) => Stream.unwrap(readId(journal, options, from)),
    })),
  };
}

const readId = Effect.fnUntraced(
  function* (journal: OpenJournal, options: EventsByPersistenceIdOptions, from: Position | undefined) {
    const { layout } = journal;
    const { persistenceId: id, fromSequenceNr = 1, toSequenceNr = Infinity, follow } = options;
    const findDeletedTo = Effect.map(journal.deletions([[id]]), (found) => Number(found.get(id) ?? 0));
    const start = Math.min(Number.MAX_SAFE_INTEGER, Math.max(1, fromSequenceNr, (yield* findDeletedTo) + 1));
    const size = options.partitionSize ??
      (from || start === 1 ? undefined : (yield* findPartitionSize(journal.session, journal.table)).likely);
    let position: Position = from ??
      { partition: yield* firstPartition(journal, id, start, size ?? DEFAULT_PARTITION_SIZE), highest: 0 };
    let query: { readonly statement: CqlStatement; readonly next: Bookmark } | undefined;
    /** A partition that is known to follow. It is entered only after one more read, which the current one has outlived. */
    let following: number | undefined;
    let searched = { at: -Infinity, deletedTo: -1 };

    const search = Effect.gen(function* () {
      const deletedTo = yield* findDeletedTo;
      // A deletion can empty any number of partitions.
      const adrift = journal.metadata ? deletedTo > position.highest : position.highest === 0;
      let reach: Reach = "near";
      if (adrift && deletedTo !== searched.deletedTo) reach = "everywhere";
      else if (Date.now() - searched.at > FAR_SEARCH_EVERY_MS) reach = "far";
      const found = yield* nextPartition(journal, id, position.partition, reach);
      if (found === undefined && reach !== "near") searched = { at: Date.now(), deletedTo };
      return found;
    });

    /** How many rows come before a hole that may yet fill. Warns of the others. */
    const settled = Effect.fnUntraced(function* (rows: ReadonlyArray<CqlRow>) {
      let highest = Math.max(position.highest, start - 1);
      for (let index = 0; index < rows.length; index++) {
        if (!layout.isEventRow(rows[index])) continue;
        const sequenceNr = Number(rows[index][SEQUENCE_NR]);
        if (sequenceNr > highest + 1) highest = Math.max(highest, yield* findDeletedTo);
        // Without a metadata table, a deletion leaves no other trace than a late start.
        if (sequenceNr > highest + 1 && (journal.metadata || highest >= start)) {
          if (follow && Math.abs(Date.now() - layout.writtenAt(rows[index])) < HOLE_PATIENCE_MS) return index;
          yield* Effect.logWarning(
            `The journal lacks the events ${highest + 1} to ${sequenceNr - 1} of ${JSON.stringify(id)}`,
          );
        }
        highest = Math.max(highest, sequenceNr);
      }
      return rows.length;
    });

    const step: Effect.Effect<Batch<JournalEvent, Position> | undefined, TailraceError> = Effect.gen(function* () {
      while (true) {
        const { partition, after } = position;
        const statement = query?.statement ??
          (after ? layout.partition(id, partition, after) : layout.partitionFrom(id, partition, start));
        const page = yield* journal.wholePage(statement, query?.next);
        const wanted = page.rows.filter((row) => row[SEQUENCE_NR] !== null && Number(row[SEQUENCE_NR]) <= toSequenceNr);
        const rows = wanted.slice(0, yield* settled(wanted));
        query = page.next && rows.length === page.rows.length ? { statement, next: page.next } : undefined;
        if (rows.length > 0) {
          const { values, seen } = yield* journal.sift(yield* journal.liveEvents(rows), position.seen);
          const highest = Math.max(position.highest, Number(rows.at(-1)![SEQUENCE_NR]));
          position = { partition, after: layout.keyOf(rows.at(-1)!), highest, seen };
          return { values, position };
        }
        if (wanted.length > 0) yield* Effect.sleep(POLL_MS);
        // A partition that begins past the range ends it. The one before can share numbers with a second writer's batch.
        else if (!after && page.rows.some((row) => Number(row[SEQUENCE_NR]) > toSequenceNr)) return undefined;
        else if (following !== undefined) {
          position = { ...position, partition: following, after: undefined };
          following = undefined;
        } else if ((following = yield* search) === undefined) {
          if (!follow) return undefined;
          yield* Effect.sleep(POLL_MS);
        }
      }
    });
    return Stream.unfold(null, () => Effect.map(step, (batch) => batch && [batch, null] as const));
  },
);

function checkIdRange({ persistenceId, fromSequenceNr, toSequenceNr, follow }: EventsByPersistenceIdOptions): void {
  if (typeof persistenceId !== "string" || persistenceId === "") {
    throw usageError("No persistence id is given", "Set persistenceId to the id to read");
  }
  if (![fromSequenceNr, toSequenceNr].every((bound) => bound === undefined || Number.isSafeInteger(bound))) {
    throw usageError("fromSequenceNr and toSequenceNr must be whole numbers", "Leave one out for an open range");
  }
  if (follow && toSequenceNr !== undefined) {
    throw usageError("A read that ends at toSequenceNr cannot follow", "Leave out one of the two");
  }
}
