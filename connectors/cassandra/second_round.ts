// Round two of a table scan: delivers, id by id and in order, the partitions that round one noted.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { allRows, type CqlRow } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { JournalEvent } from "../../core/event.ts";
import type { Batch, Split } from "../../core/source.ts";
import type { Seen } from "./duplicates.ts";
import { type PartitionNote, subjectOf } from "./first_round.ts";
import { type RowKey, SEQUENCE_NR } from "./layout.ts";
import type { OpenJournal } from "./open_journal.ts";
import { pagesOf, type WholePage } from "./whole_pages.ts";

/** What is left to read of one id. */
type Remainder = {
  readonly id: string;
  /** Ascending, and all above 0. */
  readonly partitions: ReadonlyArray<number>;
  /** Set if one of them began recently: those before it may have grown, or appeared, after the scan passed them. */
  readonly recent?: { readonly since: number; readonly partitions: ReadonlyArray<number>; readonly readTo?: RowKey };
};

/** Some ids with rows outside partition 0. */
export type IdsSpec = { readonly ids: ReadonlyArray<Remainder> };

/** The last row read, of the id at `index`. */
export type IdsPosition = {
  readonly index: number;
  readonly partition: number;
  readonly after: RowKey;
  readonly seen?: Seen;
};

/** A partition to read: whole, after a key, or from its first row written at `since` or later. */
interface Leg {
  readonly index: number;
  readonly id: string;
  readonly partition: number;
  readonly after?: RowKey;
  readonly since?: number;
  /** Set on the leg that goes on where round one left the id. */
  readonly takesOver?: boolean;
}

const FEWEST_SPLITS = 16;
const MOST_IDS_PER_SPLIT = 500;
const PARTITIONS_AHEAD = 8;

/** Groups the noted ids into splits. */
export function idSplits(notes: ReadonlyMap<string, PartitionNote>): Split<IdsSpec>[] {
  const byId = new Map<string, Map<number, PartitionNote>>();
  for (const [key, note] of notes) {
    const [id, partition] = subjectOf(key);
    byId.set(id, (byId.get(id) ?? new Map()).set(partition, note));
  }
  const ids = [...byId.keys()].sort().map((id) => remainderOf(id, byId.get(id)!))
    .filter(({ partitions }) => partitions.length > 0);
  const size = Math.min(MOST_IDS_PER_SPLIT, Math.ceil(ids.length / FEWEST_SPLITS));
  const count = ids.length === 0 ? 0 : Math.ceil(ids.length / size);
  return Array.from({ length: count }, (_, index) => ({
    id: `later partitions ${index + 1}/${count}`,
    spec: { ids: ids.slice(index * size, (index + 1) * size) },
  }));
}

function remainderOf(id: string, notes: ReadonlyMap<number, PartitionNote>): Remainder {
  const partitions = [...notes.keys()].filter((partition) => partition !== 0).sort((a, b) => a - b);
  const recent = partitions.filter((partition) => notes.get(partition)!.recentSince !== undefined);
  if (recent.length === 0) return { id, partitions };
  const since = notes.get(recent[0])!.recentSince!;
  return { id, partitions, recent: { since, partitions: recent, readTo: notes.get(0)?.after } };
}

/** Reads a group of ids from a position. */
export function readIds(
  journal: OpenJournal,
  { ids }: IdsSpec,
  from: IdsPosition | undefined,
): Stream.Stream<Batch<JournalEvent, IdsPosition>, TailraceError> {
  let seen = from?.seen;
  const begin = (leg: Leg) =>
    Effect.all([
      Effect.succeed(leg),
      journal.wholePage(journal.layout.partition(leg.id, leg.partition, leg.after), undefined, 1 / PARTITIONS_AHEAD),
      leg.takesOver ? seenInFirstRound(journal, leg) : Effect.undefined,
    ]);
  const deliver = Effect.fnUntraced(function* ({ index, partition }: Leg, rows: ReadonlyArray<CqlRow>) {
    const sifted = yield* journal.sift(yield* journal.liveEvents(rows), seen);
    seen = sifted.seen;
    return { values: sifted.values, position: { index, partition, after: journal.layout.keyOf(rows.at(-1)!), seen } };
  });
  return Stream.fromIterable([...ids.keys()].slice(from?.index ?? 0)).pipe(
    Stream.mapEffect((index) => legsOf(journal, index, ids[index], index === from?.index ? from : undefined)),
    Stream.flatMap((legs) => Stream.fromIterable(legs)),
    Stream.mapEffect(begin, { concurrency: PARTITIONS_AHEAD }),
    Stream.flatMap(([leg, page, before]) => {
      if (leg.takesOver) seen = before;
      return Stream.mapEffect(rowsOf(journal, leg, page), (rows) => deliver(leg, rows));
    }),
  );
}

function legsOf(
  journal: OpenJournal,
  index: number,
  { id, partitions, recent }: Remainder,
  from: IdsPosition | undefined,
): Effect.Effect<Leg[], TailraceError> {
  return Effect.gen(function* () {
    const legs: Leg[] = [];
    const recentPartitions = new Set(recent?.partitions);
    if (from !== undefined) {
      legs.push({ index, id, partition: from.partition, after: from.after });
    } else if (recent !== undefined && recentPartitions.has(partitions[0])) {
      // With no note, round one met no recent row in partition 0, so every recent row there is new.
      legs.push({ index, id, partition: 0, ...recent.readTo ? { after: recent.readTo } : { since: recent.since } });
    }
    for (const partition of partitions) {
      if (from !== undefined && partition <= from.partition) continue;
      const previous = legs.at(-1)?.partition ?? 0;
      const missed = recentPartitions.has(partition) ? yield* partitionsBetween(journal, id, previous, partition) : [];
      for (const next of [...missed, partition]) legs.push({ index, id, partition: next });
    }
    if (from === undefined) legs[0] = { ...legs[0], takesOver: true };
    return legs;
  });
}

/** Searches downwards, since deletion empties the lowest partitions. A writer can skip one partition, but not two. */
function partitionsBetween(
  { session, layout }: OpenJournal,
  id: string,
  below: number,
  above: number,
): Effect.Effect<number[], TailraceError> {
  return Effect.gen(function* () {
    const found: number[] = [];
    for (let partition = above - 1; partition > below && partition >= (found.at(-1) ?? above) - 2; partition--) {
      const { rows, next } = yield* session.execute(layout.partition(id, partition), { size: 1 });
      if (rows.length > 0 || next !== undefined) found.push(partition);
    }
    return found.reverse();
  });
}

/** What round one had seen of an id when it left partition 0. A note of that for every id would not fit in memory. */
function seenInFirstRound(
  journal: OpenJournal,
  { id, partition, after, since }: Leg,
): Effect.Effect<Seen | undefined, TailraceError> {
  const { layout, session } = journal;
  const whole = layout.partition(id, 0);
  if (journal.duplicates !== "repair") {
    if (partition === 0) return Effect.succeed(after && { id, last: Number(after[0]) });
    return Effect.map(
      allRows(session, { ...whole, text: `${whole.text} ORDER BY sequence_nr DESC LIMIT 1` }),
      (rows) => rows.length === 0 ? undefined : { id, last: Number(rows[0][SEQUENCE_NR]) },
    );
  }
  // Which writers are old depends on the whole history.
  const wasRead = (row: CqlRow): boolean =>
    partition > 0 || (after ? Number(row[SEQUENCE_NR]) <= Number(after[0]) : layout.writtenAt(row) < since!);
  let seen: Seen | undefined;
  let reading = true;
  return pagesOf(journal.wholePage, whole).pipe(
    Stream.mapEffect((rows) =>
      journal.liveEvents(rows.filter((row) => row[SEQUENCE_NR] !== null && (reading &&= wasRead(row))))
    ),
    Stream.runForEach((events) => Effect.map(journal.sift(events, seen), (sifted) => seen = sifted.seen)),
    Effect.map(() => seen),
  );
}

function rowsOf(
  { layout, wholePage }: OpenJournal,
  { id, partition, after, since }: Leg,
  first: WholePage,
): Stream.Stream<ReadonlyArray<CqlRow>, TailraceError> {
  let reached = since === undefined;
  return pagesOf(wholePage, layout.partition(id, partition, after), first).pipe(
    Stream.map((rows) =>
      rows.filter((row) => row[SEQUENCE_NR] !== null && (reached ||= layout.writtenAt(row) >= since!))
    ),
    Stream.filter((rows) => rows.length > 0),
  );
}
