import * as Effect from "effect/Effect";
import { Cql, cqlRequirement } from "../../../core/cql.ts";
import type { Replication } from "../../../core/cql_keyspace.ts";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { NewEvent } from "../../../core/event.ts";
import type { Json } from "../../../core/json.ts";
import type { Sink, SinkWriter } from "../../../core/sink.ts";
import { registry } from "../../../serializers/registry.ts";
import type { JournalOptions } from "../catalog.ts";
import { attempt } from "../open_journal.ts";
import { checkOptions } from "../read_options.ts";
import { type BucketSize, bucketSizeNamed } from "../tags/buckets.ts";
import { checkCounts, checkNames, checkReplication } from "./checks.ts";
import { entriesById } from "./entries.ts";
import { openTarget, type Settled, type Target } from "./target.ts";
import { entryWriter } from "./writer.ts";

/** Where and how {@link journal} writes. */
export interface JournalSinkOptions extends JournalOptions {
  /** The table that records deletions. A keyspace's second journal must set it. Default: found, or else `metadata`. */
  readonly metadataTable?: string;
  /** The application's `target-partition-size`. Default: what the target's rows show, or else 500,000. */
  readonly partitionSize?: number;
  /** The application's `events-by-tag.bucket-size`. Default: what the target's rows show, or else `Hour`. */
  readonly bucketSize?: BucketSize;
  /** For a new keyspace: the copies of each row, in all or by data centre. Default: one for each node, up to 3. */
  readonly replication?: Replication;
}

/**
 * Appends events to a journal in Pekko's layout, which is created if it is missing. Writing an event again changes
 * nothing; a different event on a sequence number that exists is an error.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventTable({ keyspace: "akka", duplicates: "repair" })).pipe(
 *   Pipeline.to(Cassandra.journal({ keyspace: "pekko" })),
 * );
 * ```
 */
export function journal(options: JournalSinkOptions): Sink<NewEvent, Cql> {
  checkOptions("Cassandra.journal", options, ["metadataTable", "partitionSize", "bucketSize", "replication"]);
  const { keyspace, table = "messages", metadataTable, partitionSize, replication } = options;
  if ((options as JournalOptions).metadataTable === false) {
    throw usageError("A journal cannot be written without its metadata table", "Leave metadataTable out, or name one");
  }
  checkNames(keyspace, table, metadataTable ?? "metadata");
  checkCounts("partitionSize", [partitionSize ?? 1]);
  checkReplication(replication);
  const bucketSize = options.bucketSize === undefined ? undefined : bucketSizeNamed(options.bucketSize);
  const wanted = { ...options, bucketSize };
  return {
    name: "cassandra.journal",
    identity: { keyspace, table },
    requires: [cqlRequirement],
    guarantee: "idempotent",
    takesStored: true,
    open: Effect.fnUntraced(function* ({ untouched, cluster }) {
      const sharedSince = cluster ? Date.now() * 1000 : undefined;
      const target = yield* openTarget(yield* Cql, { ...wanted, sharedSince });
      const settled: Settled = { partitionSize: target.partitionSize, bucketSize: target.bucketSize, sharedSince };
      return {
        write: yield* eventWriter(target, untouched),
        handout: Effect.succeed(settled as Json),
        gather: () => Effect.void,
      };
    }),
    inTasks: {
      needsWholeIds: true,
      open: Effect.fnUntraced(function* ({ handout, untouched }) {
        const target = yield* openTarget(yield* Cql, wanted, handout as Settled);
        return { write: yield* eventWriter(target, untouched), finish: Effect.succeed(null) };
      }),
    },
  };
}

function eventWriter(target: Target, untouched: boolean): Effect.Effect<SinkWriter<NewEvent>["write"], TailraceError> {
  const write = entryWriter(target);
  return Effect.map(
    registry,
    (serializers) => (events) => Effect.flatMap(attempt(() => entriesById(serializers, events, untouched)), write),
  );
}
