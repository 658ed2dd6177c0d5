import { TailraceError } from "../../../core/errors.ts";
import type { LedPartition } from "../client/requests.ts";
import type { Chunk } from "./batches.ts";
import { partitionName } from "../partition.ts";
import type { PartitionPosition, PartitionRange } from "./contract.ts";

/** How long a partition may be out of reach before its reader hears of it. A change of leader takes less. */
const PATIENCE_MS = 10_000;
const MOST_CHUNKS = 2;

/** How much is fetched for one partition at a time. */
export const PARTITION_BYTES = 256 * 1024;

/** A chunk that takes up a part of the fetcher's memory until it is freed. */
export interface HeldChunk extends Chunk {
  free(): void;
}

/** The broker's log has no such place as the next one to fetch. */
export interface Misfit {
  /** Up to where the log is the one that was read, if the broker can tell. */
  readonly divergesAt: number | undefined;
}

/** A range that is being fetched, and what has arrived for it. */
export class Subscription {
  readonly range: PartitionRange;
  readonly name: string;
  /** The offset to fetch next. */
  offset: number;
  /** That of the last batch before `offset`. */
  epoch: number | undefined;
  /** The id that the topic had when it was first seen. */
  topicId: string | null;
  /** Unknown at first, and after any trouble. */
  location: LedPartition | undefined;
  /** Whether the broker is thought to have more. */
  behind = true;
  /** Why nothing will follow the chunks. */
  failure: TailraceError | Misfit | undefined;
  /** Called when there is a new chunk or a failure. */
  notify = (): void => {};
  readonly chunks: HeldChunk[] = [];
  #queuedBytes = 0;
  #troubledSince: number | undefined;

  constructor(range: PartitionRange) {
    this.range = range;
    this.name = partitionName(range);
    this.offset = range.start;
    this.epoch = range.epoch;
    this.topicId = range.topicId ?? null;
  }

  /** Whether there is more to fetch. */
  get active(): boolean {
    return this.failure === undefined && this.offset < (this.range.end ?? Infinity);
  }

  /** Small chunks count too: if a slow sink let them pile up, it would get one tiny batch after another. */
  get hasRoom(): boolean {
    return this.#queuedBytes < PARTITION_BYTES && this.chunks.length < MOST_CHUNKS;
  }

  push(chunk: HeldChunk, next: PartitionPosition): void {
    this.chunks.push(chunk);
    this.#queuedBytes += chunk.bytes.length;
    this.offset = next.offset;
    this.epoch = next.epoch;
    this.notify();
  }

  /** Frees the first chunk. */
  shift(): void {
    const chunk = this.chunks.shift()!;
    this.#queuedBytes -= chunk.bytes.length;
    chunk.free();
  }

  fail(failure: TailraceError | Misfit): void {
    this.failure ??= failure;
    this.notify();
  }

  /** Looks for the leader again, unless the error is final or has lasted too long. */
  troubled(error: TailraceError, passing = error.kind === "unavailable"): void {
    this.location = undefined;
    this.#troubledSince ??= performance.now();
    if (!passing || performance.now() - this.#troubledSince > PATIENCE_MS) this.fail(error);
  }

  untroubled(): void {
    this.#troubledSince = undefined;
  }

  /** Takes note of the leader, if the topic is still the same one. */
  locate(location: LedPartition): void {
    this.topicId ??= location.topicId;
    if (location.topicId === null || location.topicId === this.topicId) this.location = location;
    else {
      this.fail(
        new TailraceError({
          kind: "data",
          problem: `The topic ${location.topic} is not the one that was read up to offset ${this.offset}: it was ` +
            "deleted and made again, or this is another cluster",
          hint: "Check the brokers, or start afresh under another run name",
        }),
      );
    }
  }
}
