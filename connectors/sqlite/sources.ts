import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { TailraceError, usageError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Batch, Source, SourceReader } from "../../core/source.ts";
import { Sqlite, type SqliteConnection, sqliteOneMachine, sqliteRequirement } from "../../core/sqlite.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import { registry } from "../../serializers/registry.ts";
import { journalFormat } from "./formats.ts";
import { newestOrdering, type Position, readPage, type Selection, type TypeOf } from "./pages.ts";

/** What all sources of this connector take. */
export interface EventTableOptions {
  /** Go on with events that are written later. Default: false. */
  readonly follow?: boolean;
  /** What to do with a row that holds no readable event: fail (the default), or skip it with a warning. */
  readonly damaged?: "fail" | "skip";
}

/** Chooses one entity's events. */
export interface EventsByPersistenceIdOptions extends EventTableOptions {
  readonly persistenceId: string;
  /** The first sequence number to read. */
  readonly fromSequenceNr?: number;
  /** The last sequence number to read. It cannot be combined with `follow`. */
  readonly toSequenceNr?: number;
}

/** Chooses the events with one tag. */
export interface EventsByTagOptions extends EventTableOptions {
  readonly tag: string;
}

type Spec = { readonly journalId: string };

const POLL_MS = 100;
const COMMON_OPTIONS = ["follow", "damaged"];

/**
 * Every event of the journal, each id in sequence order.
 *
 * @example
 * ```ts
 * const events = Pipeline.from(Sqlite.eventTable({ follow: true })).pipe(
 *   Pipeline.provide(Sqlite.layer({ path: "journal.db" })),
 * );
 * ```
 */
export function eventTable(options: EventTableOptions = {}): Source<JournalEvent, Sqlite> {
  refuseUnknownOptions("Sqlite.eventTable", options, COMMON_OPTIONS);
  return journalSource("sqlite.eventTable", {}, options);
}

/** The events of one persistence id, in sequence order. */
export function eventsByPersistenceId(options: EventsByPersistenceIdOptions): Source<JournalEvent, Sqlite> {
  const known = ["persistenceId", "fromSequenceNr", "toSequenceNr", ...COMMON_OPTIONS];
  refuseUnknownOptions("Sqlite.eventsByPersistenceId", options, known);
  const { persistenceId, fromSequenceNr, toSequenceNr } = options;
  if (typeof persistenceId !== "string" || persistenceId === "") {
    throw usageError("No persistence id is given", "Set persistenceId to the id to read");
  }
  if (![fromSequenceNr, toSequenceNr].every((bound) => bound === undefined || Number.isSafeInteger(bound))) {
    throw usageError("fromSequenceNr and toSequenceNr must be whole numbers", "Leave one out for an open range");
  }
  if (options.follow && toSequenceNr !== undefined) {
    throw usageError("A read that ends at toSequenceNr cannot follow", "Leave out one of the two");
  }
  return journalSource("sqlite.eventsByPersistenceId", { persistenceId, fromSequenceNr, toSequenceNr }, options);
}

/** The events that have a tag, each id in sequence order. */
export function eventsByTag(options: EventsByTagOptions): Source<JournalEvent, Sqlite> {
  refuseUnknownOptions("Sqlite.eventsByTag", options, ["tag", ...COMMON_OPTIONS]);
  if (typeof options.tag !== "string" || options.tag === "") {
    throw usageError("No tag is given", "Set tag to the tag to read");
  }
  return journalSource("sqlite.eventsByTag", { tag: options.tag }, options);
}

function journalSource(
  name: string,
  selection: Selection,
  { follow = false, damaged = "fail" }: EventTableOptions,
): Source<JournalEvent, Sqlite> {
  if (damaged !== "fail" && damaged !== "skip") throw usageError(`damaged cannot be "${damaged}"`, "Use fail or skip");
  return {
    name,
    identity: selection,
    requires: [sqliteRequirement],
    oneMachine: sqliteOneMachine,
    endless: follow,
    payloads: journalPayloads,
    open: Effect.gen(function* () {
      const connection = yield* (yield* Sqlite).open("read");
      const { path } = connection;
      const journalId = yield* connection.findFormat(journalFormat);
      if (journalId === undefined) {
        return yield* new TailraceError({
          kind: "data",
          problem: `The SQLite database ${path} holds no Tailrace journal`,
          hint: "Check the path; Sqlite.journal() writes a journal",
        });
      }
      const serializers = yield* registry;
      const typeOf: TypeOf = (serializerId, manifest, raw) => serializers.typeOf(serializerId, manifest, raw);
      const reader: SourceReader<JournalEvent, Spec, Position> = {
        splits: Effect.succeed([{ id: "journal", spec: { journalId } }]),
        read: (split, from) =>
          Stream.unwrap(connection.read((transaction) => {
            const newest = newestOrdering(transaction);
            if (split.spec.journalId !== journalId || (from && from.upTo > newest)) throw otherJournal(path);
            return batches(
              connection,
              selection,
              { follow, damaged },
              typeOf,
              from ?? { after: 0, upTo: newest, last: null },
            );
          })),
      };
      return reader;
    }),
  };
}

function batches(
  connection: SqliteConnection,
  selection: Selection,
  { follow, damaged }: EventTableOptions,
  typeOf: TypeOf,
  start: Position,
): Stream.Stream<Batch<JournalEvent, Position>, TailraceError> {
  return Stream.unfold(
    start,
    Effect.fnUntraced(function* (from) {
      const page = yield* connection.read((transaction) => readPage(transaction, selection, from, typeOf));
      const { events: values, damage, last } = page;
      for (const error of damage) {
        if (damaged !== "skip") return yield* error;
        const { persistenceId, sequenceNr = "past 2^53" } = error.place!;
        yield* Effect.logWarning(
          `Skipped ${JSON.stringify(persistenceId)}, sequence number ${sequenceNr}. ${error.problem}`,
        );
      }
      let position: Position;
      if (last) position = { ...from, last };
      else if (follow) position = { after: from.upTo, upTo: yield* awaitWrites(connection, from.upTo), last: null };
      else return undefined;
      return [{ values, position }, position] as const;
    }),
  );
}

const awaitWrites = Effect.fnUntraced(function* (connection: SqliteConnection, after: number) {
  while (true) {
    const newest = yield* connection.read(newestOrdering);
    if (newest > after) return newest;
    yield* Effect.sleep(POLL_MS);
  }
});

function otherJournal(path: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `The checkpoint was saved for another journal than the one in ${path}, or for a later state of it`,
    hint: "Use the original file, or start afresh under another run name",
  });
}
