import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import type * as Scope from "effect/Scope";
import type { TailraceError } from "../../../core/errors.ts";
import type { TopicPartition } from "../partition.ts";
import type { Kafka, KafkaConnection } from "../service.ts";
import * as Assignment from "./assignment.ts";
import { type Coordinator, type Generation, type GroupSettings, isRefusal, openCoordinator } from "./coordinator.ts";

const LEAVE_WITHIN_MS = 3000;

/** A member's place in the group until the next rebalance. */
export interface Term {
  readonly generation: Generation;
  readonly share: ReadonlyArray<TopicPartition>;
  /** For the leader, which has to start a rebalance once a topic has more partitions than it shared out. */
  readonly isOutdated: Effect.Effect<boolean, TailraceError> | undefined;
}

/** Joins, stays in and leaves a group. */
export interface Membership {
  /** Waits until all members have joined. */
  readonly join: Effect.Effect<Term, TailraceError>;
  heartbeat(generation: Generation): Effect.Effect<"stable" | "rebalancing" | "evicted", TailraceError>;
}

/** The member leaves when the scope closes, so that the others need not wait for its session to run out. */
export const openMembership: (
  settings: GroupSettings,
  topics: ReadonlyArray<string>,
  coordinator: Coordinator,
  connection: KafkaConnection,
) => Effect.Effect<Membership, never, Kafka | Scope.Scope> = Effect.fnUntraced(
  function* (settings, topics, coordinator, connection) {
    const { groupId, sessionTimeout, rebalanceTimeout } = settings;
    const groupProtocols = Assignment.offeredProtocols(topics);
    const joinAnswered = Latch.makeUnsafe(true);
    let memberId = "";

    const leave = Effect.gen(function* () {
      // A new member learns its id from the answer. A known one does not queue up behind its join.
      if (memberId === "") yield* joinAnswered.await;
      if (memberId === "") return;
      const direct = joinAnswered.isOpen() ? coordinator : yield* openCoordinator(settings);
      yield* direct.ask((broker) => broker.leaveGroup({ groupId, memberId }));
    });
    yield* Effect.addFinalizer(() =>
      leave.pipe(Effect.scoped, Effect.interruptible, Effect.timeoutOption(LEAVE_WITHIN_MS), Effect.ignore)
    );

    const tryToJoin = Effect.gen(function* () {
      const joined = yield* coordinator.ask(async (broker) => {
        joinAnswered.closeUnsafe();
        try {
          const answer = await broker.joinGroup({ ...settings, memberId, groupProtocols });
          memberId = answer.memberId;
          return answer;
        } finally {
          joinAnswered.openUnsafe();
        }
      }, rebalanceTimeout + sessionTimeout);
      if (isRefusal(joined)) return joined;

      const { generationId, members, groupProtocol } = joined;
      const subscriptions = new Map(
        members.map((member) => [member.memberId, Assignment.decodeSubscription(member.memberMetadata)]),
      );
      const count = countPartitions(connection, Assignment.topicsOf(subscriptions));
      const counts = yield* count;
      const groupAssignment = Array.from(
        Assignment.assign(groupProtocol as Assignment.Protocol, subscriptions, counts),
        ([memberId, share]) => ({ memberId, memberAssignment: Assignment.encodeShare(share) }),
      );
      const synced = yield* coordinator.ask((broker) =>
        broker.syncGroup({ groupId, generationId, memberId, groupAssignment })
      );
      if (isRefusal(synced)) return synced;
      const isOutdated = Effect.map(count, (now) => [...now].some(([topic, size]) => size > counts.get(topic)!));
      return {
        generation: { memberId, groupGenerationId: generationId },
        share: Assignment.decodeShare(synced.memberAssignment),
        isOutdated: joined.leaderId === memberId ? isOutdated : undefined,
      };
    });

    return {
      join: Effect.gen(function* () {
        while (true) {
          const term = yield* tryToJoin;
          if (!isRefusal(term)) return term;
          if (term === "UNKNOWN_MEMBER_ID") memberId = "";
        }
      }),
      heartbeat: (generation) =>
        Effect.map(
          coordinator.ask((broker) => broker.heartbeat({ groupId, ...generation })),
          (answer) => answer === "REBALANCE_IN_PROGRESS" ? "rebalancing" : isRefusal(answer) ? "evicted" : "stable",
        ),
    };
  },
);

/** Another member's topic may not exist yet, or be hidden from this login. It then has nothing to share out. */
function countPartitions(
  connection: KafkaConnection,
  topics: ReadonlyArray<string>,
): Effect.Effect<Assignment.PartitionCounts, TailraceError> {
  const count = (topic: string): Effect.Effect<readonly [string, number], TailraceError> =>
    connection.partitions([topic]).pipe(
      Effect.catchIf(({ kind }) => kind !== "unavailable", () => Effect.succeed([])),
      Effect.map(({ length }) => [topic, length]),
    );
  return Effect.map(Effect.forEach(topics, count, { concurrency: 8 }), (counts) => new Map(counts));
}
