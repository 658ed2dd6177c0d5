import type { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import * as RcRef from "effect/RcRef";
import type * as Scope from "effect/Scope";
import type { Broker } from "kafkajs";
import { TailraceError, usageError } from "../../../core/errors.ts";
import { attempt, patiently } from "../client/attempts.ts";
import { coordinated } from "../client/brokers.ts";
import { codeOf } from "../failures.ts";
import type { TopicPartition } from "../partition.ts";
import { Kafka } from "../service.ts";

/** One member's terms. */
export interface GroupSettings {
  readonly groupId: string;
  readonly sessionTimeout: number;
  readonly rebalanceTimeout: number;
}

/** Who a member is between two rebalances. */
export interface Generation {
  readonly memberId: string;
  readonly groupGenerationId: number;
}

/** The requests that kafkajs's brokers have and its types leave out. */
interface GroupBroker extends Broker {
  joinGroup(request: GroupSettings & { memberId: string; groupProtocols: unknown }): Promise<{
    generationId: number;
    groupProtocol: string;
    leaderId: string;
    memberId: string;
    members: { memberId: string; memberMetadata: Buffer }[];
  }>;
  syncGroup(
    request: { groupId: string; generationId: number; memberId: string; groupAssignment: unknown },
  ): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: Generation & { groupId: string }): Promise<unknown>;
  leaveGroup(request: { groupId: string; memberId: string }): Promise<unknown>;
}

const REFUSALS = ["REBALANCE_IN_PROGRESS", "ILLEGAL_GENERATION", "UNKNOWN_MEMBER_ID"] as const;

/** An answer that tells a member to join again. */
export type Refusal = typeof REFUSALS[number];

export function isRefusal(answer: unknown): answer is Refusal {
  return REFUSALS.includes(answer as Refusal);
}

/** The broker that keeps a group. */
export interface Coordinator {
  /** Sends a request. After a failure it looks for the coordinator again, on new connections. */
  ask<A>(request: (broker: GroupBroker) => Promise<A>, waitMs?: number): Effect.Effect<A | Refusal, TailraceError>;
}

/** It connects on its own, because a broker answers in order and a join can take minutes. */
export const openCoordinator: (settings: GroupSettings) => Effect.Effect<Coordinator, never, Kafka | Scope.Scope> =
  Effect.fnUntraced(function* (settings) {
    const kafka = yield* Kafka;
    const current = yield* RcRef.make({
      idleTimeToLive: Infinity,
      acquire: Effect.gen(function* () {
        const { brokers } = yield* kafka.connect;
        const node = yield* attempt(() => brokers.coordinator(coordinated.group, settings.groupId));
        return { brokers, node };
      }),
    });
    return {
      ask: (request, waitMs = settings.sessionTimeout) =>
        Effect.flatMap(
          RcRef.get(current),
          ({ brokers, node }) =>
            attempt(() => brokers.ask(node, ({ broker }) => request(broker as GroupBroker).catch(refusalOrThrow))),
        ).pipe(
          Effect.mapError((error) => groupFailure(error, settings)),
          Effect.timeoutOrElse({ duration: waitMs, orElse: () => unreachable(settings, "it does not answer") }),
          Effect.tapError(() => RcRef.invalidate(current)),
          Effect.scoped,
          patiently,
        ),
    };
  });

/** Partitions as requests nest them. */
export function byTopic<P extends TopicPartition>(all: ReadonlyArray<P>): { topic: string; partitions: P[] }[] {
  return Array.from(Map.groupBy(all, ({ topic }) => topic), ([topic, partitions]) => ({ topic, partitions }));
}

function refusalOrThrow(thrown: { type?: string }): Refusal {
  if (isRefusal(thrown.type)) return thrown.type;
  throw thrown;
}

function unreachable({ groupId }: GroupSettings, why: string): TailraceError {
  return new TailraceError({
    kind: "unavailable",
    problem: `Cannot reach the coordinator of the group ${groupId}: ${why}`,
  });
}

function groupFailure(error: TailraceError, settings: GroupSettings): TailraceError {
  const { groupId, sessionTimeout } = settings;
  switch (codeOf(error)) {
    case "NOT_COORDINATOR_FOR_GROUP":
    case "GROUP_COORDINATOR_NOT_AVAILABLE":
    case "GROUP_LOAD_IN_PROGRESS":
      return unreachable(settings, "no broker is ready to be it");
    case "INVALID_SESSION_TIMEOUT":
      return usageError(
        `The brokers do not allow a session timeout of ${sessionTimeout} ms`,
        "Choose a sessionTimeoutMs between their group.min.session.timeout.ms and group.max.session.timeout.ms",
      );
    case "INCONSISTENT_GROUP_PROTOCOL":
      return usageError(
        `The members of the group ${groupId} share out partitions neither by range nor by roundrobin`,
        "Add RangeAssignor to their partition.assignment.strategy, or use another group",
      );
    case "GROUP_AUTHORIZATION_FAILED":
      return new TailraceError({
        kind: "failed",
        problem: `This login may not use the group ${groupId}`,
        hint: "Grant it Read on the group, or read without a group",
      });
  }
  return error;
}
