import * as Effect from "effect/Effect";
import { allRows, Cql, type CqlRow, type CqlSession } from "../../core/cql.ts";
import { asTailraceError, type TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import { registry } from "../../serializers/registry.ts";
import { findJournal, type TableSchema } from "./catalog.ts";
import { type DeletedTo, type Deletions, openDeletions } from "./deletions.ts";
import { type Sift, sifter } from "./duplicates.ts";
import { ID, type Layout, layoutOf, SEQUENCE_NR } from "./layout.ts";
import { adaptivePager, type Pager } from "../../core/cql_pager.ts";
import type { Duplicates, ReadOptions } from "./read_options.ts";
import { type WholePager, wholePager } from "./whole_pages.ts";

/** What every way of reading a journal table works with. */
export interface OpenJournal {
  readonly session: CqlSession;
  readonly table: TableSchema;
  readonly metadata: TableSchema | undefined;
  readonly layout: Layout;
  readonly page: Pager;
  readonly wholePage: WholePager;
  readonly deletions: Deletions;
  /** The events in these rows that have not been deleted. A table with markers needs a whole page. */
  readonly liveEvents: (rows: ReadonlyArray<CqlRow>) => Effect.Effect<JournalEvent[], TailraceError>;
  readonly duplicates: Duplicates;
  readonly sift: Sift;
}

/** Finds a journal and learns its layout. With `fresh`, deletions are looked up for each page. */
export function openJournal(
  options: ReadOptions,
  { fresh = false }: { readonly fresh?: boolean } = {},
): Effect.Effect<OpenJournal, TailraceError, Cql> {
  return Effect.gen(function* () {
    const session = yield* Cql;
    const serializers = yield* registry;
    const { messages, metadata } = yield* findJournal(session, options);
    const layout = layoutOf(messages, (id, manifest, raw) => serializers.typeOf(id, manifest, raw));
    const deletions = yield* openDeletions(session, metadata, { fresh });
    const page = adaptivePager(session);
    const { duplicates = "keep" } = options;
    const liveEvents = Effect.fnUntraced(function* (rows: ReadonlyArray<CqlRow>) {
      const { events, damage } = eventsOf(layout, rows, yield* deletions(rows));
      for (const error of damage) {
        if (options.damaged !== "skip") return yield* error;
        const { persistenceId, sequenceNr } = error.place ?? {};
        yield* Effect.logWarning(
          `Skipped ${JSON.stringify(persistenceId)}, sequence number ${sequenceNr}. ${error.problem}`,
        );
      }
      return events;
    });
    const sift = sifter(duplicates, (event) => hasSuccessor(session, layout, event));
    return {
      session,
      table: messages,
      metadata,
      layout,
      page,
      wholePage: wholePager(page),
      deletions,
      liveEvents,
      duplicates,
      sift,
    };
  });
}

/** Runs code that throws at a damaged row. */
export function attempt<A>(work: () => A): Effect.Effect<A, TailraceError> {
  return Effect.try({ try: work, catch: (error) => asTailraceError(error) });
}

/** The events that have not been deleted, and an error for each such row that cannot be read. */
export function eventsOf(
  layout: Layout,
  rows: ReadonlyArray<CqlRow>,
  deletions: DeletedTo,
): { events: JournalEvent[]; damage: TailraceError[] } {
  const events: JournalEvent[] = [];
  const damage: TailraceError[] = [];
  let id: string | undefined;
  let deletedTo: number | bigint = 0;
  for (let index = 0; index < rows.length; index++) {
    const row = rows[index];
    if (row[ID] !== id) deletedTo = deletions.get(id = row[ID] as string) ?? -Infinity;
    if (!layout.isLive(rows, index) || (row[SEQUENCE_NR] as number | bigint) <= deletedTo) continue;
    try {
      const event = layout.eventOf(row);
      if (!event.deleted) events.push(event);
    } catch (error) {
      damage.push(asTailraceError(error));
    }
  }
  return { events, damage };
}

/** Like the plugin, this looks past one empty partition. */
function hasSuccessor(
  session: CqlSession,
  layout: Layout,
  { persistenceId, partition = 0, sequenceNr }: JournalEvent,
): Effect.Effect<boolean, TailraceError> {
  return Effect.gen(function* () {
    for (let next = partition; next <= partition + 2; next++) {
      const { text, values } = layout.partitionFrom(persistenceId, next, sequenceNr + 1);
      if ((yield* allRows(session, { text: `${text} LIMIT 1`, values })).length > 0) return true;
    }
    return false;
  });
}
