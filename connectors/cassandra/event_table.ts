import * as Effect from "effect/Effect";
import { type Cql, cqlRequirement } from "../../core/cql.ts";
import type { JournalEvent } from "../../core/event.ts";
import type { Source, SourceReader } from "../../core/source.ts";
import { journalPayloads } from "../../serializers/journal.ts";
import { type PartitionNote, type RangePosition, type RangeSpec, readRange } from "./first_round.ts";
import { type OpenJournal, openJournal } from "./open_journal.ts";
import { checkedIdentity, type ReadOptions } from "./read_options.ts";
import { idSplits, type IdsPosition, type IdsSpec, readIds } from "./second_round.ts";
import { tokenRanges } from "./token_ranges.ts";

/** How far a row's timestamp can lie before the moment at which it becomes visible, by our clock. */
const WRITER_LAG_MS = 30_000;

/**
 * Every event of an Akka or Pekko journal that has not been deleted. Each id arrives in sequence order.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventTable({ keyspace: "akka", duplicates: "repair" }));
 * ```
 */
export function eventTable(options: ReadOptions): Source<JournalEvent, Cql> {
  return {
    name: "cassandra.eventTable",
    identity: checkedIdentity("Cassandra.eventTable", options),
    version: 1,
    requires: [cqlRequirement],
    endless: false,
    open: Effect.map(openJournal(options), scanOf),
    payloads: journalPayloads,
  };
}

function scanOf(journal: OpenJournal): SourceReader<JournalEvent, RangeSpec | IdsSpec, RangePosition | IdsPosition> {
  return {
    splits: Effect.map(tokenRanges(journal.session, journal.table), (ranges) => {
      const recentSince = Date.now() - WRITER_LAG_MS;
      return ranges.map((range, index) => ({
        id: `tokens ${index + 1}/${ranges.length}`,
        spec: { range, recentSince },
      }));
    }),
    read: ({ spec }, from) =>
      "range" in spec
        ? readRange(journal, spec, from as RangePosition | undefined ?? null)
        : readIds(journal, spec, from as IdsPosition | undefined),
    nextRound: (notes) => Effect.sync(() => idSplits(notes as ReadonlyMap<string, PartitionNote>)),
  };
}
