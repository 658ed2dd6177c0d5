import * as Effect from "effect/Effect";
import { Cql, cqlRequirement } from "../../../core/cql.ts";
import { usageError } from "../../../core/errors.ts";
import type { NewEvent } from "../../../core/event.ts";
import type { Sink } from "../../../core/sink.ts";
import { registry } from "../../../serializers/registry.ts";
import type { JournalOptions } from "../catalog.ts";
import { attempt } from "../open_journal.ts";
import { checkOptions } from "../read_options.ts";
import { type BucketSize, bucketSizeNamed } from "../tags/buckets.ts";
import { checkCounts, checkNames, checkReplication } from "./checks.ts";
import { entriesById } from "./entries.ts";
import type { Replication } from "./schema.ts";
import { openTarget } from "./target.ts";
import { entryWriter } from "./writer.ts";

/** Where and how {@link journal} writes. `metadataTable` cannot be `false`. */
export interface JournalSinkOptions extends JournalOptions {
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
 */
export function journal(options: JournalSinkOptions): Sink<NewEvent, Cql> {
  checkOptions("Cassandra.journal", options, ["metadataTable", "partitionSize", "bucketSize", "replication"]);
  const { keyspace, table = "messages", metadataTable, partitionSize, replication } = options;
  if (metadataTable === false) {
    throw usageError("A journal cannot be written without its metadata table", "Leave metadataTable out, or name one");
  }
  checkNames(keyspace, table, metadataTable ?? "metadata");
  checkCounts("partitionSize", [partitionSize ?? 1]);
  checkReplication(replication);
  const bucketSize = options.bucketSize === undefined ? undefined : bucketSizeNamed(options.bucketSize);
  return {
    name: "cassandra.journal",
    identity: { keyspace, table },
    requires: [cqlRequirement],
    guarantee: "idempotent",
    takesStored: true,
    open: Effect.fnUntraced(function* ({ untouched }) {
      const write = entryWriter(yield* openTarget(yield* Cql, { ...options, metadataTable, bucketSize }));
      const serializers = yield* registry;
      return {
        write: (events: ReadonlyArray<NewEvent>) =>
          Effect.flatMap(attempt(() => entriesById(serializers, events, untouched)), write),
      };
    }),
  };
}
