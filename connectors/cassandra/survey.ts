// The faults of a journal that its events do not show.
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { allRows, type Cql, type CqlRow } from "../../core/cql.ts";
import type { TailraceError } from "../../core/errors.ts";
import type { Fault, Survey } from "../../core/url.ts";
import type { JournalOptions } from "./catalog.ts";
import type { DeletedTo } from "./deletions.ts";
import { generationOf, ID, PARTITION, SEQUENCE_NR } from "./layout.ts";
import { eventsOf, type OpenJournal, openJournal } from "./open_journal.ts";
import { findPartitionSize, type PartitionSizes } from "./partition_size.ts";
import { allBucketSizes, DEFAULT_BUCKET_SIZE, possibleBucketSizes } from "./tags/buckets.ts";
import { TIMESTAMP } from "./tags/journal_lookup.ts";
import { type Expected, tagCheck } from "./tags/missing.ts";
import { findTagTables } from "./tags/tables.ts";
import { pagesOf } from "./whole_pages.ts";

const MOST_EXAMPLES = 5;

class Tally implements Fault {
  readonly kind: string;
  count = 0;
  readonly examples: string[] = [];
  readonly hint: string;

  constructor(kind: string, hint: string) {
    this.kind = kind;
    this.hint = hint;
  }

  add(id: unknown, what: string): void {
    if (this.count++ < MOST_EXAMPLES) this.examples.push(`${JSON.stringify(id)}, ${what}`);
  }
}

/** Reads the whole table of events once. */
export function surveyJournal(options: JournalOptions, tagTable?: string): Effect.Effect<Survey, TailraceError, Cql> {
  return Effect.gen(function* () {
    const journal = yield* openJournal(options);
    const { layout, session, table } = journal;
    const deleted = new Tally(
      "rows below deleted_to",
      "A deletion did not finish. They are not delivered; deleting again removes them",
    );
    const damaged = new Tally("damaged rows", 'Repair or remove them, or read with the option damaged set to "skip"');
    const tags = yield* tagSurvey(journal, tagTable);
    const laterPartitions = new Map<string, Set<number>>();
    yield* Stream.runForEach(
      pagesOf(journal.wholePage, { text: layout.select }),
      (rows) =>
        Effect.flatMap(journal.deletions(rows), (deletions) => {
          for (const row of rows) {
            if (!layout.isEventRow(row)) continue;
            const [id, partition] = [row[ID] as string, Number(row[PARTITION])];
            if ((row[SEQUENCE_NR] as number) <= (deletions.get(id) ?? -Infinity)) {
              deleted.add(id, `sequence number ${row[SEQUENCE_NR]}`);
            } else if (partition > 0) laterPartitions.set(id, (laterPartitions.get(id) ?? new Set()).add(partition));
          }
          for (const { place, problem } of eventsOf(layout, rows, deletions).damage) {
            damaged.add(place?.persistenceId, `sequence number ${place?.sequenceNr}: ${problem}`);
          }
          return tags.check(rows, deletions);
        }),
    );
    const faults = [yield* skippedPartitions(journal, laterPartitions), deleted, damaged, yield* tags.missing];
    return {
      facts: {
        generation: generationOf(table),
        partitionSize: sizeOf(yield* findPartitionSize(session, table)),
        ...tags.facts,
      },
      faults: faults.filter(({ count }) => count > 0).map((fault) => ({ ...fault })),
    };
  });
}

/** The old views are the server's work, so only tag_views is checked. */
const tagSurvey = Effect.fnUntraced(function* ({ session, table, layout }: OpenJournal, tagTable?: string) {
  const { counted, views, candidates } = yield* findTagTables(session, table, tagTable);
  const sizes = counted ? yield* possibleBucketSizes(session, counted) : [];
  const missing = new Tally(
    "tagged events missing from tag_views",
    "A read by tag lacks them. Start their actors, or rebuild their tags with the plugin's reconciliation tool",
  );
  const report = (tag: string, id: string, sequenceNr: number): void =>
    missing.add(id, `sequence number ${sequenceNr}, tag ${JSON.stringify(tag)}`);
  const inTable = counted && tagCheck(session, counted, sizes[0] ?? DEFAULT_BUCKET_SIZE, report);
  const checks = counted !== undefined || (candidates.length === 0 && views.length === 0 && table.columns.has("tags"));
  const check = Effect.fnUntraced(function* (rows: ReadonlyArray<CqlRow>, deletions: DeletedTo) {
    if (!checks) return;
    const expected = rows.flatMap((row) =>
      eventsOf(layout, [row], deletions).events.flatMap(({ persistenceId, sequenceNr, tags }) =>
        tags.map((tag): Expected => ({ tag, persistenceId, sequenceNr, timestamp: row[TIMESTAMP] as Uint8Array }))
      )
    );
    if (inTable) return yield* inTable.add(expected);
    for (const { tag, persistenceId, sequenceNr } of expected) report(tag, persistenceId, sequenceNr);
  });
  const bucketSize = counted ? sizes.join(" or ") || "several" : "Day";
  const known = counted ? sizes.length < allBucketSizes.length : views.length > 0;
  const facts: Survey["facts"] = known ? { bucketSize } : {};
  return { facts, check, missing: Effect.as(inTable?.finish ?? Effect.void, missing) };
});

/** Empty partitions between two with events. Those before an id's first event do no harm. */
function skippedPartitions(
  journal: OpenJournal,
  laterPartitions: ReadonlyMap<string, ReadonlySet<number>>,
): Effect.Effect<Tally, TailraceError> {
  return Effect.gen(function* () {
    const skipped = new Tally(
      "skipped partitions",
      "An actor's recovery can stop there in silence. Tailrace reads on, and a copy to a new journal closes the gap",
    );
    for (const [id, found] of laterPartitions) {
      const partitions = [...found].sort((a, b) => a - b);
      if (partitions[0] > 1) {
        const deletedTo = Number((yield* journal.deletions([[id]])).get(id) ?? 0);
        const { text, values } = journal.layout.partitionFrom(id, 0, deletedTo + 1);
        if ((yield* allRows(journal.session, { text: `${text} LIMIT 1`, values })).length > 0) partitions.unshift(0);
      }
      for (let index = 1; index < partitions.length; index++) {
        const [first, last] = [partitions[index - 1] + 1, partitions[index] - 1];
        if (first <= last) skipped.add(id, first === last ? `partition ${first}` : `partitions ${first} to ${last}`);
      }
    }
    return skipped;
  });
}

function sizeOf({ least, most }: PartitionSizes): number | string {
  if (least > most) return "several";
  return least === most ? least : most === Infinity ? `at least ${least}` : `${least} to ${most}`;
}
