import * as Effect from "effect/Effect";
import { Cql, type CqlRow, type CqlSession } from "../../core/cql.ts";
import { asTailraceError, type TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import { registry } from "../../serializers/registry.ts";
import { findJournal, type JournalOptions, type TableSchema } from "./catalog.ts";
import { type DeletedTo, openDeletions } from "./deletions.ts";
import { ID, type Layout, layoutOf, SEQUENCE_NR } from "./layout.ts";
import { adaptivePager, type Pager } from "./pager.ts";

/** What every way of reading a journal table works with. */
export interface OpenJournal {
  readonly session: CqlSession;
  readonly table: TableSchema;
  readonly layout: Layout;
  readonly page: Pager;
  /** The events in these rows that have not been deleted. */
  readonly liveEvents: (rows: ReadonlyArray<CqlRow>) => Effect.Effect<JournalEvent[], TailraceError>;
}

/** Finds a journal and learns its layout. */
export function openJournal(options: JournalOptions): Effect.Effect<OpenJournal, TailraceError, Cql> {
  return Effect.gen(function* () {
    const session = yield* Cql;
    const serializers = yield* registry;
    const { messages, metadata } = yield* findJournal(session, options);
    const layout = yield* attempt(() =>
      layoutOf(messages, (id, manifest, raw) => serializers.typeOf(id, manifest, raw))
    );
    const deletions = yield* openDeletions(session, metadata);
    return {
      session,
      table: messages,
      layout,
      page: adaptivePager(session),
      liveEvents: (rows) => Effect.flatMap(deletions(rows), (known) => attempt(() => eventsOf(layout, rows, known))),
    };
  });
}

/** Runs code that throws at a damaged row. */
export function attempt<A>(work: () => A): Effect.Effect<A, TailraceError> {
  return Effect.try({ try: work, catch: (error) => asTailraceError(error) });
}

function eventsOf(layout: Layout, rows: ReadonlyArray<CqlRow>, deletions: DeletedTo): JournalEvent[] {
  const events: JournalEvent[] = [];
  let id: string | undefined;
  let deletedTo: number | bigint = 0;
  for (const row of rows) {
    if (row[ID] !== id) deletedTo = deletions.get(id = row[ID] as string) ?? -Infinity;
    const sequenceNr = row[SEQUENCE_NR] as number | bigint | null;
    if (sequenceNr !== null && sequenceNr > deletedTo) events.push(layout.eventOf(row));
  }
  return events;
}
