import * as Effect from "effect/Effect";
import * as Semaphore from "effect/Semaphore";
import { TailraceError } from "../../../core/errors.ts";
import { partitionName, type TopicPartition } from "../partition.ts";
import type { OutOfRangePolicy, PartitionPosition, PartitionRange } from "../reading/contract.ts";
import type { KafkaConnection } from "../service.ts";
import { byTopic, type Coordinator, type Generation, isRefusal } from "./coordinator.ts";
import type { Term } from "./membership.ts";
import { decodeNote, encodeNote, type Note } from "./note.ts";

/** A partition while this member owns it. Once it is dropped, nothing that happens to it reaches the group. */
export interface Claim extends Omit<PartitionRange, "start" | "epoch">, Pick<Note, "firstPartitions"> {
  /** The records before this have gone to the runner. */
  handed: PartitionPosition;
  /** The sinks have the records before this. */
  done: PartitionPosition;
  committed: number | undefined;
}

interface Stored extends Note {
  readonly offset: number | undefined;
}

/** What claims are made from. */
export interface ClaimContext {
  readonly groupId: string;
  readonly coordinator: Coordinator;
  readonly connection: KafkaConnection;
  /** What a read without a group would cover, as of the opening. */
  readonly ranges: ReadonlyArray<PartitionRange>;
  readonly follow: boolean;
  readonly outOfRange: OutOfRangePolicy;
}

/** The partitions that a member owns, and their offsets in the group. */
export class Claims {
  readonly #context: ClaimContext;
  readonly #oneCommit = Semaphore.makeUnsafe(1);
  #held = new Map<string, Claim>();
  #generation: Generation | undefined;

  constructor(context: ClaimContext) {
    this.#context = context;
  }

  get all(): ReadonlyArray<Claim> {
    return [...this.#held.values()];
  }

  /** Nothing is committed from now until the next {@link adopt}. */
  suspend(): void {
    this.#generation = undefined;
  }

  /**
   * Takes up a new share. A claim goes on if nobody else has moved its offset, so that records on their way to the sink
   * are not read again. Any other starts at the group's offset.
   */
  adopt({ generation, share }: Term): Effect.Effect<void, TailraceError> {
    return Effect.gen({ self: this }, function* () {
      const stored = yield* this.#stored(share);
      if (stored === undefined) return;
      const held = new Map<string, Claim>();
      for (const partition of share) {
        const name = partitionName(partition);
        const { offset } = stored.get(name)!;
        const before = this.#held.get(name);
        const goesOn = before !== undefined && (offset === before.committed || offset === before.done.offset);
        if (goesOn) before.committed = offset;
        held.set(name, goesOn ? before : yield* this.#claim(partition, stored));
      }
      this.#held = held;
      this.#generation = generation;
    });
  }

  /** Commits what the sinks have. Gives false if that has to wait until the member has joined again. */
  commit(): Effect.Effect<boolean, TailraceError> {
    return this.#oneCommit.withPermit(Effect.gen({ self: this }, function* () {
      const { coordinator, groupId } = this.#context;
      const generation = this.#generation;
      if (generation === undefined) return false;
      const moved = this.all.filter(({ done, committed }) => done.offset !== committed).map((claim) => {
        const { topic, partition, done: { offset, epoch }, firstPartitions } = claim;
        return { claim, topic, partition, offset: String(offset), metadata: encodeNote({ firstPartitions, epoch }) };
      });
      if (moved.length === 0) return true;
      const request = { groupId, ...generation, topics: byTopic(moved) };
      if (isRefusal(yield* coordinator.ask((broker) => broker.offsetCommit(request)))) return false;
      for (const { claim, offset } of moved) claim.committed = Number(offset);
      return true;
    }));
  }

  /** The group's offsets for a share and for the other partitions of its topics. */
  #stored(share: ReadonlyArray<TopicPartition>): Effect.Effect<Map<string, Stored> | undefined, TailraceError> {
    const { coordinator, groupId, ranges } = this.#context;
    const wanted = new Map([...ranges, ...share].map((one) => [partitionName(one), { ...one, offset: "" }]));
    const asking = coordinator.ask((broker) => broker.offsetFetch({ groupId, topics: byTopic([...wanted.values()]) }));
    return Effect.gen(function* () {
      const answer = yield* asking;
      if (isRefusal(answer)) return undefined;
      const stored = new Map<string, Stored>();
      for (const { topic, partitions } of answer.responses) {
        const notes = new Map<number, Note>();
        let firstPartitions = ranges.filter((range) => range.topic === topic).length;
        for (const one of partitions) {
          const note = decodeNote((one as { metadata?: string }).metadata ?? "", groupId);
          if (note instanceof TailraceError) return yield* note;
          if (note === undefined) continue;
          notes.set(one.partition, note);
          firstPartitions = Math.min(firstPartitions, note.firstPartitions);
        }
        for (const { partition, offset } of partitions) {
          const committed = Number(offset) < 0 ? undefined : Number(offset);
          const epoch = notes.get(partition)?.epoch;
          stored.set(partitionName({ topic, partition }), { offset: committed, epoch, firstPartitions });
        }
      }
      return stored;
    });
  }

  #claim({ topic, partition }: TopicPartition, stored: Map<string, Stored>): Effect.Effect<Claim, TailraceError> {
    return Effect.gen({ self: this }, function* () {
      const { connection, ranges, follow, groupId, outOfRange } = this.#context;
      const name = partitionName({ topic, partition });
      const { offset: committed, epoch, firstPartitions } = stored.get(name)!;
      const range = ranges.find((one) => one.topic === topic && one.partition === partition);
      const offsetAt = (at: "start" | "end" | "highWatermark"): Effect.Effect<number, TailraceError> =>
        Effect.map(connection.offsets([{ topic, partition }], at), ([offset]) => offset);

      // All that a partition added later holds is new to the group, wherever the group began.
      let start = committed ?? (range && partition < firstPartitions ? range.start : yield* offsetAt("start"));
      const end = follow ? null : range?.end ?? start;
      // A bounded read fetches nothing past its end, so no broker would tell it.
      if (end !== null && start > end && start > (yield* offsetAt("highWatermark"))) {
        const problem = `The offset ${start} of the group ${groupId} lies past the end of ${name}`;
        const hint = 'Reset the offsets of the group, or set outOfRange to "start" or "end"';
        if (outOfRange === "fail") return yield* new TailraceError({ kind: "data", problem, hint });
        yield* Effect.logWarning(`${problem}; going on at its ${outOfRange}`);
        start = yield* offsetAt(outOfRange);
      }
      const at = { offset: start, epoch: start === committed ? epoch : undefined };
      return { topic, partition, topicId: range?.topicId, end, firstPartitions, handed: at, done: at, committed };
    });
  }
}
