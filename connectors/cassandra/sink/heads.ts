import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { allRows, type CqlRow } from "../../../core/cql.ts";
import { TailraceError } from "../../../core/errors.ts";
import { SEQUENCE_NR } from "../layout.ts";
import { attempt } from "../open_journal.ts";
import { rowPages } from "../../../core/cql_pager.ts";
import { forAll } from "./batches.ts";
import { entryOf, type Stamped } from "./entries.ts";
import { homeOf, type Target } from "./target.ts";

/** A row of `tag_write_progress`: an id's last event under one tag. */
export interface TagProgress {
  readonly sequenceNr: number;
  readonly counter: number;
  readonly offset: Uint8Array;
  /** On a cluster: the row's write time less its counter. */
  readonly timeBase?: number;
}

/** Where an id stands in the target. */
export interface Head {
  readonly id: string;
  /** Deleted events count too. 0 for a new id. */
  highest: number;
  deletedTo: number;
  /** Events up to here are in `tag_views`. */
  scanned: number;
  readonly tags: Map<string, TagProgress>;
  /** The time that was chosen for events without one, up to a sequence number. */
  chosen?: { readonly to: number; readonly time: number };
}

/** The key in the metadata table's `properties` for {@link Head.chosen}, as `to:time`. */
export const CHOSEN_TIME = "tailrace_time_v1";

/** {@link Head.chosen} as it is stored. */
export function chosenText({ chosen }: Head): string | undefined {
  return chosen && `${chosen.to}:${chosen.time}`;
}

/** Hosted services limit the keys in one query. */
const IDS_PER_QUERY = 20;

const from = (table: string): string => `FROM ${table} WHERE persistence_id IN ?`;

const chosenIn = (properties: unknown): string | undefined =>
  new Map(properties as [string, string][] | null).get(CHOSEN_TIME);

function forRows(
  target: Target,
  select: string,
  ids: ReadonlyArray<string>,
  take: (row: CqlRow) => unknown,
): Effect.Effect<void, TailraceError> {
  return forAll(
    Array.from({ length: Math.ceil(ids.length / IDS_PER_QUERY) }, (_, group) => group * IDS_PER_QUERY),
    (start) =>
      allRows(target.session, { text: select, values: [ids.slice(start, start + IDS_PER_QUERY)] }).pipe(
        Effect.map((rows) => rows.forEach(take)),
      ),
  );
}

/** The {@link Head.chosen} that the target has now for each of these ids, as `to:time`. */
export function chosenTimes(
  target: Target,
  ids: ReadonlyArray<string>,
): Effect.Effect<Map<string, string | undefined>, TailraceError> {
  const times = new Map<string, string | undefined>();
  const select = `SELECT persistence_id, properties ${from(target.metadata)}`;
  return Effect.as(forRows(target, select, ids, (row) => times.set(row[0] as string, chosenIn(row[1]))), times);
}

/**
 * Looks ids up in groups. Only one that the target knows costs queries of its own. Another attempt may be writing such
 * an id, so its tables are read against the order of writing: then none is seen ahead of one that it depends on.
 */
export function loadHeads(target: Target, ids: ReadonlyArray<string>): Effect.Effect<Head[], TailraceError> {
  return Effect.gen(function* () {
    const heads = new Map(
      ids.map((id): [string, Head] => [id, { id, highest: 0, deletedTo: 0, scanned: 0, tags: new Map() }]),
    );
    const lookUp = (select: string, among: ReadonlyArray<string>, take: (head: Head, row: CqlRow) => unknown) =>
      forRows(target, select, among, (row) => take(heads.get(row[0] as string)!, row));
    const metadata = `SELECT persistence_id, deleted_to, properties ${from(target.metadata)}`;
    const progress = "SELECT persistence_id, tag, sequence_nr, tag_pid_sequence_nr, offset" +
      `${target.sharedSince === undefined ? "" : ", WRITETIME(tag_pid_sequence_nr)"} ${from(target.tagProgress)}`;
    const known = new Set<Head>();
    yield* Effect.all([
      lookUp(metadata, ids, (head, row) => (Number(row[1]) > 0 || chosenIn(row[2])) && known.add(head)),
      lookUp(
        `SELECT DISTINCT persistence_id, partition_nr ${from(target.messages)} AND partition_nr IN (0, 1)`,
        ids,
        (head) => known.add(head),
      ),
      lookUp(progress, ids, (head) => known.add(head)),
    ], { concurrency: "unbounded" });

    const knownIds = [...known].map((head) => head.id);
    yield* lookUp(
      `SELECT persistence_id, sequence_nr ${from(target.tagScanning)}`,
      knownIds,
      (head, row) => head.scanned = Number(row[1]),
    );
    yield* lookUp(
      progress,
      knownIds,
      (head, [, tag, sequenceNr, counter, offset, writtenAt]) =>
        head.tags.set(tag as string, {
          sequenceNr: Number(sequenceNr),
          counter: Number(counter),
          // A copy, since a view would keep its page in memory.
          offset: Uint8Array.from(offset as Uint8Array),
          timeBase: writtenAt ? Number(writtenAt) - Number(counter) : undefined,
        }),
    );
    // The chosen time holds for the events that are missing after it was read.
    yield* lookUp(metadata, knownIds, (head, row) => {
      head.highest = head.deletedTo = Number(row[1]);
      const chosen = chosenIn(row[2])?.split(":").map(Number);
      if (chosen !== undefined) head.chosen = { to: chosen[0], time: chosen[1] };
    });
    yield* forAll(known, (head) => findHighest(target, head));
    for (const head of known) head.scanned = Math.min(head.scanned, head.highest);
    return [...heads.values()];
  });
}

/** Like the plugin, this ends at the second empty partition in a row. */
function findHighest(target: Target, head: Head): Effect.Effect<void, TailraceError> {
  const text = `SELECT sequence_nr FROM ${target.messages} WHERE persistence_id = ? AND partition_nr = ?
    ORDER BY sequence_nr DESC LIMIT 1`;
  return Effect.gen(function* () {
    for (let partition = homeOf(target, Math.max(1, head.deletedTo)), empty = 0; empty < 2; partition++) {
      const last = Number((yield* allRows(target.session, { text, values: [head.id, partition] }))[0]?.[0] ?? 0);
      empty = last === 0 ? empty + 1 : 0;
      head.highest = Math.max(head.highest, last);
      if (last === 0 || homeOf(target, last) === partition) continue;
      return yield* new TailraceError({
        kind: "failed",
        problem: `The target has this event in partition ${partition}, ` +
          `which contradicts a partition size of ${target.partitionSize}`,
        place: { persistenceId: head.id, sequenceNr: last },
        hint: "Set partitionSize to the application's target-partition-size",
      });
    }
  });
}

/** The stored events of an id from one number to another, page by page. */
export function storedEvents(
  target: Target,
  id: string,
  first: number,
  last: number,
): Stream.Stream<Stamped[], TailraceError> {
  const { layout } = target;
  const stampedOf = (row: CqlRow): Stamped => {
    const event = layout.eventOf(row);
    return { entry: entryOf(event, { payload: event, metadata: event.rawMetadata }), stamp: row[STAMP] as Uint8Array };
  };
  // The plugin puts a batch in the partition of its last event, so a row can be one past its home.
  return Stream.range(homeOf(target, first), homeOf(target, last) + 1).pipe(
    Stream.flatMap((partition) => {
      const { text, values = [] } = layout.partitionFrom(id, partition, first);
      return rowPages(target.page, { text: `${text} AND sequence_nr <= ?`, values: [...values, last] });
    }),
    Stream.mapEffect((rows) => attempt(() => rows.filter(layout.isEventRow).map(stampedOf))),
  );
}

/** A layout selects `timestamp` right after the sequence number. */
const STAMP = SEQUENCE_NR + 1;
