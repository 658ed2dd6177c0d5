import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { PlannedSource } from "../../dsl/plan.ts";
import { failingAt } from "../failures.ts";
import type { Crew, OpenCrew } from "../local/crew.ts";
import type { Away } from "../local/feed.ts";
import type { Origin, RunOptions } from "../options.ts";
import { PATIENCE_MS } from "../retry.ts";
import { Host } from "./host.ts";
import type { Share } from "./messages.ts";
import { blueprintOf } from "./origin.ts";
import { COORDINATOR, type Placement, workersOf } from "./placement.ts";
import { openPool } from "./pool.ts";
import { sectionsOf, sharedOut, tallyOf } from "./shares.ts";

/** After the coordinator has kept the workers waiting for this long, their silence says nothing about their splits. */
const STALL_MS = 1000;

/** The steps of a run, on worker threads and in this one, which coordinates and keeps the sinks. */
export function threadCrew(placement: Placement, origin: Origin, options: RunOptions): OpenCrew {
  return Effect.fnUntraced(function* (context) {
    const { plan, state, feeds, now, tracked, progressed } = context;
    const pool = yield* openPool(workersOf(placement), origin, (message) => {
      if (message.kind === "metered") return state.meters.add(message.readings);
      if (message.kind === "began") {
        const { source, split, batch, count, eventTime } = message;
        if (!feeds.get(plan.nodes[source])!.recordAway(split, batch, count, eventTime)) return;
      } else if (message.kind !== "progressed") return host.receive(message);
      progressed();
    });
    const excuseSince = (startedAt: number): void => {
      if (now() - startedAt > STALL_MS) feeds.forEach((feed) => feed.lanes().forEach((activity) => activity.stir()));
    };
    const host: Host = new Host({
      ...context,
      thread: COORDINATOR,
      placement,
      post: pool.post,
      onChunk(lane) {
        const arrivedAt = now();
        const activity = [...feeds.values()].flatMap((feed) => feed.lanes()).find(({ id }) => id === lane);
        activity?.batchRead();
        return () => {
          activity?.batchDelivered();
          excuseSince(arrivedAt);
          progressed();
        };
      },
    });
    yield* host.open();

    const [shared] = yield* pool.callAll("open", {
      ...blueprintOf(plan, options),
      copies: options.copies,
      tracked,
      ended: [...state.ended],
      retryForMs: options.retryForMs ?? PATIENCE_MS,
    });

    // The run's own loop drives level 0 of this thread.
    const own = host.tasks.get(0)!;
    const later = [...host.tasks].filter(([level]) => level > 0);
    const levels = Math.max(...Array.from(placement.values(), ({ level }) => level)) + 1;
    let shares: ReadonlyArray<Share> = [];
    let heldAt = 0;

    const holdAll = Effect.fnUntraced(function* (final: boolean) {
      heldAt = now();
      yield* Effect.scoped(own.settle(final));
      for (let level = 0; level < levels; level++) {
        const here = level === 0 ? undefined : host.tasks.get(level)?.hold(final);
        yield* Effect.all([pool.callAll("hold", { level, final }), here ?? Effect.void], { concurrency: 2 });
      }
    });
    const release = Effect.suspend(() => {
      excuseSince(heldAt);
      for (const [, task] of later) task.release();
      return Effect.asVoid(pool.callAll("release", null));
    });

    function away(node: PlannedSource): Away | undefined {
      const source = plan.nodes.indexOf(node);
      const busy = Array.from({ length: placement.get(node)!.width }, () => 0);
      if (busy.length === 0) return undefined;
      return {
        readers: busy.length,
        read: (split, from, memory, alone) =>
          Effect.suspend((): Effect.Effect<void, TailraceError> => {
            const thread = alone ? 0 : busy.indexOf(Math.min(...busy));
            busy[thread]++;
            const reading = pool.call(thread, "read", { source, split, from, memory: [...memory.entries()] });
            return Effect.map(reading, () => void busy[thread]--);
          }),
        settle: Effect.andThen(holdAll(false), release),
      };
    }

    return {
      dataflow: { ...own.dataflow, entrance: (source) => host.entrance(source) },
      away,
      load: (lease) => {
        const theirs = shared.map((one) => sharedOut(one, placement.get(plan.nodes[one.node])!.width, pool));
        return Effect.forEach([...state.liveTables(), ...theirs], (target) => lease.load(target), { discard: true });
      },
      start: Effect.gen(function* () {
        for (const [, task] of later) {
          const running = failingAt({})(task.run(now, tracked, progressed));
          yield* Effect.forkScoped(Effect.catch(running, (error) => Effect.sync(() => pool.fail(error))));
        }
        yield* pool.callAll("start", null);
      }),
      hold: (final) =>
        Effect.map(Effect.andThen(holdAll(final), pool.callAll("share", null)), (all) => void (shares = all)),
      tally: () => tallyOf(state.tally(), shares),
      sections: () => sectionsOf(state.liveTables(), shares),
      release,
      failure: pool.failure,
    } satisfies Crew;
  });
}
