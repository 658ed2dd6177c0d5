import type * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import type { Batch } from "../../../core/source.ts";
import type { TopicPartition } from "../partition.ts";

/** A record's headers in their stored order. A name may repeat. */
export type StoredHeaders = ReadonlyArray<readonly [name: string, value: Uint8Array | null]>;

/**
 * The record that a reader is at. The object is used again for the next record, so take its fields and do not keep or
 * spread it. `key`, `value` and `headers` are views, made each time they are asked for, and may be kept.
 */
export interface StoredRecord extends TopicPartition {
  readonly offset: number;
  /** Milliseconds since 1970, or -1 if the record has no time. */
  readonly timestamp: number;
  readonly key: Uint8Array | null;
  /** `null` in a tombstone. */
  readonly value: Uint8Array | null;
  readonly headers: StoredHeaders;
  /** The key as text if it is short and ASCII, as most are. It is much quicker than decoding `key`. */
  readonly asciiKey?: string;
  /** Holds the value from `valueStart` up to `valueEnd`, for a converter that needs no view. */
  readonly bytes: Uint8Array;
  /** -1 in a tombstone. */
  readonly valueStart: number;
  readonly valueEnd: number;
}

/**
 * Makes a value of a record. `undefined` leaves the record out. An error that is returned falls under the run's error
 * policy, if the source is marked `damaged`; one that is thrown ends the run.
 */
export type Converter<A> = (record: StoredRecord) => A | TailraceError | undefined;

/**
 * Where a read begins. A time is a `Date`, milliseconds or ISO 8601 text. An offset is one for all partitions, or one
 * for each, under the partition's number or `topic/number`; partitions that are not named are read from their start.
 */
export type StartFrom =
  | "start"
  | "end"
  | Date
  | { readonly time: Date | number | string }
  | { readonly offset: number | Readonly<Record<string, number>> };

/** What to do when the next offset is no longer in the partition: fail, or go on at its start or end with a warning. */
export type OutOfRangePolicy = "fail" | "start" | "end";

/** What all Kafka sources take. */
export interface ReadOptions {
  readonly topics: ReadonlyArray<string>;
  /** Go on with records that are written later. Default: false. */
  readonly follow?: boolean;
  /** Applies where no position is saved. Default: `start`. */
  readonly from?: StartFrom;
  /** For a next offset that the partition no longer has. Default: `fail`. */
  readonly outOfRange?: OutOfRangePolicy;
  /** A consumer group, whose members share the partitions and keep their offsets in Kafka. */
  readonly group?: string;
  /** How long the group waits for a silent member. Default: 30,000. */
  readonly sessionTimeoutMs?: number;
}

/** The offsets to read in one partition. It is the spec of a split. */
export type PartitionRange = {
  readonly topic: string;
  readonly partition: number;
  /** The first offset to read. */
  readonly start: number;
  /** As in {@link PartitionPosition}, for `start`. */
  readonly epoch?: number;
  /** The first offset not to read. Without one, the read never ends. */
  readonly end?: number | null;
  /** If given, a topic of that name with another id is an error. */
  readonly topicId?: string | null;
};

/** How far a partition has been read. */
export type PartitionPosition = {
  /** The offset to read next. */
  readonly offset: number;
  /** The leader's term in which the last batch was written. By it a broker tells that its log was cut short since. */
  readonly epoch?: number;
};

/** Reads any number of partitions, with one fetch at a time for each broker and one bound on memory. */
export interface Fetcher {
  /**
   * The committed records of a range. Interrupt the stream to give the partition up. Leader changes are followed; a
   * longer outage is an error of kind `unavailable`, after which the range can be read again from the last position.
   */
  read<A>(
    range: PartitionRange,
    convert: Converter<A>,
    outOfRange?: OutOfRangePolicy,
  ): Stream.Stream<Batch<A, PartitionPosition>, TailraceError>;
}
