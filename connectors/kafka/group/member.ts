import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import type { TailraceError } from "../../../core/errors.ts";
import type { Claim, Claims } from "./claims.ts";
import type { GroupSettings } from "./coordinator.ts";
import type { Deliveries } from "./deliveries.ts";
import type { Membership, Term } from "./membership.ts";

/** A member hears of a rebalance only in the answer to a heartbeat. */
const HEARTBEAT_EVERY_MS = 1000;
const FIND_PARTITIONS_EVERY_MS = 5000;
/** The part of the rebalance timeout that the sinks may use up. The rest is for the commit and the join. */
const HAND_OVER_SHARE = 0.8;

/** The parts of one member of a group. */
export interface Member<A> {
  readonly settings: GroupSettings;
  readonly follow: boolean;
  readonly membership: Membership;
  readonly claims: Claims;
  readonly deliveries: Deliveries<A>;
  readonly deliver: (claim: Claim) => Effect.Effect<void, TailraceError>;
}

/** Joins, reads and joins again. A bounded read ends once its share is read and committed. */
export function runMember<A>(member: Member<A>): Effect.Effect<void, TailraceError> {
  return Effect.gen(function* () {
    while (true) {
      member.claims.suspend();
      const term = yield* member.deliveries.persist(member.membership.join);
      const rebalance = Latch.makeUnsafe(false);
      const outcome = yield* Effect.raceFirst(serve(member, term, rebalance), stayIn(member, term, rebalance));
      if (outcome === "finished") return;
      member.deliveries.recall();
    }
  });
}

/** Reads the share until a rebalance, then commits as much as the sinks take in time. */
function serve<A>(
  { settings, follow, claims, deliveries, deliver }: Member<A>,
  term: Term,
  rebalance: Latch.Latch,
): Effect.Effect<"finished" | "rejoin", TailraceError> {
  const commit = deliveries.persist(claims.commit());
  return Effect.gen(function* () {
    yield* deliveries.persist(claims.adopt(term));
    // A starting position is committed first, or a restart would look for the end again and skip what came between.
    if (!(yield* commit)) return "rejoin";

    const reading = Effect.forEach(claims.all, deliver, { concurrency: "unbounded", discard: true });
    const allRead = yield* Effect.raceAllFirst([
      Effect.andThen(reading, follow ? Effect.never : Effect.succeed(true)),
      Effect.as(rebalance.await, false),
      Effect.as(follow && term.isOutdated ? outgrown(deliveries.persist(term.isOutdated)) : Effect.never, false),
    ]);
    if (!allRead) deliveries.recall();

    const tooLate = Effect.andThen(rebalance.await, Effect.sleep(settings.rebalanceTimeout * HAND_OVER_SHARE));
    const settled = yield* Effect.raceFirst(Effect.as(deliveries.settle(), true), Effect.as(tooLate, false));
    const committed = yield* commit;
    if (!settled) {
      yield* Effect.logWarning(
        `The sink is too slow for a rebalance of the group ${settings.groupId}; another member may repeat its records`,
      );
    }
    return allRead && settled && committed ? "finished" : "rejoin";
  });
}

function outgrown(isOutdated: Effect.Effect<boolean, TailraceError>): Effect.Effect<boolean, TailraceError> {
  return Effect.repeat(Effect.delay(isOutdated, FIND_PARTITIONS_EVERY_MS), { until: (outdated) => outdated });
}

/** Sends heartbeats, also during a rebalance, and returns only if the group has gone on without this member. */
function stayIn<A>(
  { settings, membership, deliveries }: Member<A>,
  term: Term,
  rebalance: Latch.Latch,
): Effect.Effect<"rejoin", TailraceError> {
  return Effect.gen(function* () {
    while (true) {
      yield* Effect.sleep(Math.min(HEARTBEAT_EVERY_MS, settings.sessionTimeout / 4));
      const state = yield* deliveries.persist(membership.heartbeat(term.generation));
      if (state === "rebalancing") yield* rebalance.open;
      if (state !== "evicted") continue;
      yield* Effect.logWarning(
        `The group ${settings.groupId} has dropped this member, which joins again; records may be repeated`,
      );
      return "rejoin" as const;
    }
  });
}
