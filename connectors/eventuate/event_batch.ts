import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Cql, cqlRequirement } from "../../core/cql.ts";
import { adaptivePager } from "../../core/cql_pager.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Source, SourceReader, Split } from "../../core/source.ts";
import type { DurableEvent } from "./event/durable_event.ts";
import { durablePayloads, eventReader } from "./event/reading.ts";
import { partitionsOf, requireLog, rowsOf, tableOf } from "./log/cassandra_tables.ts";
import { checkLogId, type LogOptions, positive } from "./options.ts";

/** The options of {@link eventBatch}. */
export interface EventBatchOptions extends Pick<LogOptions, "keyspace" | "tablePrefix"> {
  /** The first event. Default: 1. */
  readonly fromSequenceNr?: number;
  /** Gives all events by `localSequenceNr`, one partition after the other. Default: several partitions at once. */
  readonly ordered?: boolean;
}

const MOST_SPLITS = 256;

/**
 * The events of an Eventuate log in Cassandra. Those that are only marked as deleted come too.
 *
 * @example
 * ```ts
 * const events = Pipeline.from(Eventuate.eventBatch("Vienna_default", { ordered: true })).pipe(
 *   Pipeline.provide(Cassandra.layer({ contactPoints: ["127.0.0.1"] })),
 * );
 * ```
 */
export function eventBatch(logId: string, options: EventBatchOptions = {}): Source<DurableEvent, Cql> {
  refuseUnknownOptions("Eventuate.eventBatch", options, ["fromSequenceNr", "ordered", "keyspace", "tablePrefix"]);
  const { fromSequenceNr = 1, ordered = false } = options;
  checkLogId(logId);
  positive("fromSequenceNr", fromSequenceNr);
  const table = tableOf(options, logId);
  return {
    name: "eventuate.eventBatch",
    identity: { table, fromSequenceNr, ordered },
    requires: [cqlRequirement],
    endless: false,
    damaged: true,
    payloads: durablePayloads,
    open: Effect.gen(function* () {
      const session = yield* Cql;
      const eventOf = yield* eventReader;
      const pager = adaptivePager(session);
      yield* requireLog(session, options, logId);
      return {
        splits: Effect.map(partitionsOf(session, table), (all) => splitsOf(all, ordered ? 1 : MOST_SPLITS)),
        read: ({ spec: partitions }, after = fromSequenceNr - 1) =>
          Stream.map(rowsOf(pager, table, partitions, after + 1), (rows) => ({
            values: rows.map(({ bytes, sequenceNr }) => eventOf(bytes, logId, sequenceNr)),
            position: rows.at(-1)!.sequenceNr,
          })),
      } satisfies SourceReader<DurableEvent, number[], number>;
    }),
  };
}

function splitsOf(partitions: ReadonlyArray<number>, most: number): Split<number[]>[] {
  const each = Math.max(1, Math.ceil(partitions.length / most));
  return Array.from({ length: Math.ceil(partitions.length / each) }, (_, index) => {
    const spec = partitions.slice(index * each, (index + 1) * each);
    return { id: spec.length === 1 ? `partition ${spec[0]}` : `partitions ${spec[0]} to ${spec.at(-1)}`, spec };
  });
}
