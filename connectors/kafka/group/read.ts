import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { SourceReader } from "../../../core/source.ts";
import type { Converter, PartitionRange, ReadOptions } from "../reading/contract.ts";
import { openFetcher } from "../reading/fetcher.ts";
import { checkOffsets, startOffsets } from "../reading/ranges.ts";
import { Kafka, type KafkaConnection } from "../service.ts";
import { type Claim, Claims } from "./claims.ts";
import { openCoordinator } from "./coordinator.ts";
import { Deliveries } from "./deliveries.ts";
import { runMember } from "./member.ts";
import { deliverClaim } from "./pieces.ts";

/** Longer ones overflow a timer or the protocol's field. */
const LONGEST_SESSION_MS = 2 ** 30;

/** {@link ReadOptions}, and how long the group waits for this member in a rebalance. */
export interface GroupOptions extends ReadOptions {
  readonly rebalanceTimeoutMs?: number;
}

/** Reads topics as a member of `options.group`. All of the member's partitions are one split. */
export function readInGroup<A>(
  options: GroupOptions,
  convert: Converter<A>,
): Effect.Effect<SourceReader<A, null, number>, TailraceError, Kafka | Scope.Scope> {
  return Effect.gen(function* () {
    const { follow = false, outOfRange = "fail", sessionTimeoutMs = 30_000, rebalanceTimeoutMs = 300_000 } = options;
    if (!Number.isInteger(sessionTimeoutMs) || sessionTimeoutMs < 1 || sessionTimeoutMs > LONGEST_SESSION_MS) {
      return yield* usageError(`sessionTimeoutMs cannot be ${sessionTimeoutMs}`, "Give whole milliseconds, like 30000");
    }
    const groupId = options.group!;
    const settings = { groupId, sessionTimeout: sessionTimeoutMs, rebalanceTimeout: rebalanceTimeoutMs };
    const connection = yield* (yield* Kafka).connect;
    const ranges = yield* rangesOf(connection, options);
    const fetcher = yield* openFetcher(connection);
    const coordinator = yield* openCoordinator(settings);
    // It needs kafkajs, which is loaded only once a run connects.
    const { openMembership } = yield* Effect.promise(() => import("./membership.ts"));
    const membership = yield* openMembership(settings, [...new Set(options.topics)], coordinator, connection);
    const claims = new Claims({ groupId, coordinator, connection, ranges, follow, outOfRange });
    const deliveries = yield* Deliveries.make<A>();
    const deliver = (claim: Claim): Effect.Effect<void, TailraceError> =>
      deliverClaim(claim, fetcher, convert, outOfRange, deliveries);

    // The member outlives each read, which the runner starts again after an outage.
    const member = deliveries.endWith(runMember({ settings, follow, membership, claims, deliveries, deliver }));
    const start = yield* Effect.cached(Effect.forkIn(member, yield* Effect.scope));
    return {
      splits: Effect.succeed([{ id: `group ${groupId}`, spec: null }]),
      read: () => Stream.unwrap(Effect.as(start, deliveries.batches())),
      acknowledge: (positions) =>
        Effect.suspend(() => {
          for (const position of positions.values()) deliveries.acknowledge(position);
          return Effect.asVoid(claims.commit());
        }),
    };
  });
}

/** Taken before the join, so that what is written while the group forms is after the `end` that it starts from. */
function rangesOf(connection: KafkaConnection, options: ReadOptions): Effect.Effect<PartitionRange[], TailraceError> {
  return Effect.gen(function* () {
    const partitions = yield* connection.partitions(options.topics);
    yield* checkOffsets(connection, partitions, options.from);
    const starts = yield* startOffsets(connection, partitions, options.from);
    const ends = options.follow ? [] : yield* connection.offsets(partitions, "end");
    return partitions.map((partition, index) => ({ ...partition, start: starts[index], end: ends[index] }));
  });
}
