import * as Effect from "effect/Effect";
import { type CqlSession, quoteName } from "../../../core/cql.ts";
import type { TailraceError } from "../../../core/errors.ts";
import { type Layout, layoutOf } from "../layout.ts";
import { adaptivePager, type Pager } from "../../../core/cql_pager.ts";
import type { BucketSize } from "../tags/buckets.ts";
import { ensureSchema, type SchemaOptions } from "./schema.ts";
import { settleBucketSize, settlePartitionSize } from "./sizes.ts";

/** A journal that is ready to be written to. Its tables' names are CQL. */
export interface Target {
  readonly session: CqlSession;
  readonly page: Pager;
  readonly layout: Layout;
  readonly messages: string;
  readonly metadata: string;
  readonly tagViews: string;
  readonly tagProgress: string;
  readonly tagScanning: string;
  readonly allIds: string;
  readonly partitionSize: number;
  readonly bucketSize: BucketSize;
  /** The table has the column `used`, which plugins before 0.101 rely on. */
  readonly marksUsed: boolean;
  readonly takesMetadata: boolean;
  /** Set on a cluster, where attempts can write the same events at once: when the run began, in microseconds. */
  readonly sharedSince: number | undefined;
}

/** What the coordinator has settled for the tasks, whose own samples could see a journal that is half written. */
export type Settled = {
  readonly partitionSize: number;
  readonly bucketSize: BucketSize;
  readonly sharedSince: number | undefined;
};

/** Creates what is missing of a journal, and settles its sizes. */
export function openTarget(
  session: CqlSession,
  options: SchemaOptions & Partial<Settled>,
  settled?: Settled,
): Effect.Effect<Target, TailraceError> {
  return Effect.gen(function* () {
    const { messages, metadata } = yield* ensureSchema(session, options);
    const qualified = (table: string): string => quoteName(messages.keyspace, table);
    return {
      session,
      page: adaptivePager(session),
      layout: layoutOf(messages, () => ""),
      messages: qualified(messages.name),
      metadata: qualified(metadata.name),
      tagViews: qualified("tag_views"),
      tagProgress: qualified("tag_write_progress"),
      tagScanning: qualified("tag_scanning"),
      allIds: qualified("all_persistence_ids"),
      partitionSize: settled?.partitionSize ?? (yield* settlePartitionSize(session, messages, options.partitionSize)),
      bucketSize: settled?.bucketSize ?? (yield* settleBucketSize(session, messages, options.bucketSize)),
      sharedSince: (settled ?? options).sharedSince,
      marksUsed: messages.columns.has("used"),
      takesMetadata: messages.columns.has("meta"),
    };
  });
}

/** The partition of a sequence number. */
export function homeOf({ partitionSize }: Target, sequenceNr: number): number {
  return Math.floor((sequenceNr - 1) / partitionSize);
}
