import { asTailraceError, TailraceError } from "../../../core/errors.ts";
import type { Brokers } from "../client/brokers.ts";
import { codes, type Fetched } from "../client/requests.ts";
import { wholeBatches } from "./batches.ts";
import { partitionName } from "../partition.ts";
import { PARTITION_BYTES, type Subscription } from "./subscription.ts";

const MIB = 1024 * 1024;
/** No fetch is sent while this much is waiting to be decoded. */
const MOST_HELD_BYTES = 6 * MIB;
const FETCH_BYTES = 2 * MIB;
/** A partition that is added to a broker's fetch waits this long at most. */
const LONG_POLL_MS = 300;
/** How often quiet partitions are asked for while a busy one forbids a long poll. */
const SHORT_POLL_MS = 20;
const RELOCATE_MS = 200;

interface BrokerState {
  fetching: boolean;
  /** No fetch before this time, unless a partition is behind. */
  quietUntil: number;
  /** No fetch at all before this time. */
  restUntil: number;
}

/** Keeps one fetch under way for each broker, for all of its partitions that have room. */
export class FetchLoop {
  readonly #brokers: Brokers;
  /** Those that were served longest ago come first, since only the first gets a batch above the size limits. */
  readonly #subscriptions = new Set<Subscription>();
  readonly #states = new Map<number, BrokerState>();
  #heldBytes = 0;
  #locating = false;
  #locateAt = 0;
  #stirred = false;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(brokers: Brokers) {
    this.#brokers = brokers;
  }

  add(subscription: Subscription): void {
    this.#subscriptions.add(subscription);
    this.#stir();
  }

  remove(subscription: Subscription): void {
    this.#subscriptions.delete(subscription);
    while (subscription.chunks.length > 0) subscription.shift();
    this.#stir();
  }

  close(): void {
    this.#subscriptions.clear();
    clearTimeout(this.#timer);
  }

  #stir(): void {
    if (this.#stirred) return;
    this.#stirred = true;
    queueMicrotask(() => {
      this.#stirred = false;
      clearTimeout(this.#timer);
      const waitMs = this.#step(performance.now());
      if (waitMs < Infinity) this.#timer = setTimeout(() => this.#stir(), Math.ceil(waitMs));
    });
  }

  /** Sends what is due, and gives the time until more will be. */
  #step(now: number): number {
    const active = [...this.#subscriptions].filter((subscription) => subscription.active);
    let waitMs = Infinity;
    const isDue = (time: number): boolean => {
      if (time > now) waitMs = Math.min(waitMs, time - now);
      return time <= now;
    };
    for (const [leader, own] of Map.groupBy(active, ({ location }) => location?.leader)) {
      if (leader === undefined) {
        if (!this.#locating && isDue(this.#locateAt)) this.#locate(own);
        continue;
      }
      const state = this.#states.get(leader) ?? { fetching: false, quietUntil: 0, restUntil: 0 };
      this.#states.set(leader, state);
      if (state.fetching || this.#heldBytes >= MOST_HELD_BYTES) continue;
      const wanting = own.filter(({ hasRoom }) => hasRoom);
      if (wanting.length === 0 || !isDue(state.restUntil)) continue;
      // A long poll would keep out a partition that soon has room again.
      const mayWait = wanting.length === own.length;
      const behind = wanting.some(({ behind }) => behind);
      if (!behind && !mayWait && !isDue(state.quietUntil)) continue;
      this.#fetch(leader, state, wanting, mayWait && !behind ? LONG_POLL_MS : 0);
    }
    return waitMs;
  }

  async #locate(lost: ReadonlyArray<Subscription>): Promise<void> {
    this.#locating = true;
    try {
      const { topics } = await this.#brokers.metadata([...new Set(lost.map(({ range }) => range.topic))]);
      const byName = new Map(topics.map((topic) => [topic.name, topic]));
      for (const subscription of lost) {
        const { topic, partition } = subscription.range;
        const { error, partitions } = byName.get(topic) ?? { error: codes.unknownTopic, partitions: [] };
        const location = partitions.find((found) => found.partition === partition);
        if (location !== undefined && location.leader >= 0) subscription.locate(location);
        // A broker that lags behind the controller may not know a partition yet.
        else if (error === codes.unknownTopic || (error === 0 && !location)) {
          subscription.troubled(gone(subscription), true);
        } else subscription.troubled(this.#brokers.refusal(error || codes.noLeader, subscription.name));
      }
    } catch (error) {
      for (const subscription of lost) subscription.troubled(asTailraceError(error));
    }
    this.#locating = false;
    if (lost.some(({ location }) => location === undefined)) this.#delayLocating();
    this.#stir();
  }

  #delayLocating(): void {
    this.#locateAt = performance.now() + RELOCATE_MS;
  }

  async #fetch(
    leader: number,
    state: BrokerState,
    wanting: ReadonlyArray<Subscription>,
    waitMs: number,
  ): Promise<void> {
    state.fetching = true;
    const asked = new Map(wanting.map((subscription) => [subscription.name, subscription]));
    try {
      const answers = await this.#brokers.fetch(leader, {
        partitions: Array.from(asked.values(), ({ location, offset, epoch }) => ({ ...location!, offset, epoch })),
        waitMs,
        maxBytes: FETCH_BYTES,
        maxPartitionBytes: PARTITION_BYTES,
      });
      const served = this.#distribute(answers, asked);
      state.quietUntil = performance.now() + SHORT_POLL_MS;
      // A broker can hold back records that it has, for a quota or while it gets them from remote storage.
      if (!served && wanting.some(({ behind }) => behind)) state.restUntil = state.quietUntil;
    } catch (error) {
      for (const subscription of asked.values()) subscription.troubled(asTailraceError(error));
      this.#delayLocating();
    }
    state.fetching = false;
    this.#stir();
  }

  /** Hands each partition its share, and tells whether any got one. */
  #distribute(answers: ReadonlyArray<Fetched>, asked: ReadonlyMap<string, Subscription>): boolean {
    // The chunks are views of one buffer, which lives as long as any of them.
    const size = answers[0]?.bytes.buffer.byteLength ?? 0;
    let chunks = 0;
    const free = (): void => {
      if (--chunks === 0) this.#heldBytes -= size;
      this.#stir();
    };
    for (const answer of answers) {
      const subscription = asked.get(partitionName(answer));
      if (subscription === undefined || !this.#subscriptions.has(subscription)) continue;
      const { divergesAt } = answer;
      if (answer.error === codes.outOfRange || divergesAt !== undefined) subscription.fail({ divergesAt });
      else if (answer.error !== 0) {
        subscription.troubled(this.#brokers.refusal(answer.error, subscription.name));
        this.#delayLocating();
      } else if (this.#accept(subscription, answer, free) && chunks++ === 0) this.#heldBytes += size;
    }
    return chunks > 0;
  }

  #accept(subscription: Subscription, { bytes, aborted, stableOffset }: Fetched, free: () => void): boolean {
    subscription.untroubled();
    try {
      const { size, next } = wholeBatches(subscription.range, subscription.offset, bytes);
      subscription.behind = next.offset < stableOffset;
      if (size === 0) {
        const isBounded = typeof subscription.range.end === "number";
        if (isBounded && stableOffset >= 0 && !subscription.behind) throw endsEarly(subscription, stableOffset);
        return false;
      }
      this.#subscriptions.delete(subscription);
      this.#subscriptions.add(subscription);
      subscription.push({ bytes: bytes.subarray(0, size), aborted, free }, next);
      return true;
    } catch (error) {
      subscription.fail(asTailraceError(error));
      return false;
    }
  }
}

/** Without it, a bounded read would wait for good. A new leader can lag for a moment, so the runner tries again. */
function endsEarly({ name, range }: Subscription, end: number): TailraceError {
  return new TailraceError({
    kind: "unavailable",
    problem: `${name} was to be read up to offset ${range.end}, but its committed records now end at ${end}`,
    hint: "Check its replicas and open transactions. If it was cut short, start afresh under another run name",
  });
}

function gone({ name }: Subscription): TailraceError {
  return new TailraceError({
    kind: "data",
    problem: `The partition ${name} no longer exists`,
    hint: "If its topic was deleted, start afresh under another run name",
  });
}
