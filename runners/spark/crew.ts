import process from "node:process";
import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import { nodesOf, type PlanNode } from "../../dsl/plan.ts";
import type { Lane } from "../../dsl/step.ts";
import type { Watermark } from "../../dsl/time/stamped.ts";
import type { Crew, OpenCrew } from "../local/crew.ts";
import type { Origin, RunOptions } from "../options.ts";
import { repeatedWarnings } from "../repeated_warnings.ts";
import { PATIENCE_MS } from "../retry.ts";
import type { Consumer } from "../task/consumer.ts";
import { type Dataflow, openDataflow } from "../task/dataflow.ts";
import type { TaskContext } from "../task/running_step.ts";
import { blueprintOf } from "../threads/origin.ts";
import { Meters } from "../watch/meters.ts";
import { openCluster } from "./cluster.ts";
import type { ConnectAddress } from "./connect/address.ts";
import { KeyedStates } from "./keyed_state.ts";
import { isClock, layoutOf } from "./layout.ts";
import { Trip } from "./trip.ts";
import type { TripContext } from "./trip_context.ts";

/** Spark tries a failed task this often, and each try has its share of the run's patience. */
const SPARK_TRIES = 4;
const DISCARD = { discard: true } as const;
/** The lane of values that a trip has yet to hand on. */
const UNDER_WAY: Lane = { id: "spark", bounded: true, idleSince: undefined };

/** The steps of a run, on Spark and in this process, which coordinates and keeps the state between jobs. */
export function sparkCrew(address: ConnectAddress, origin: Origin, options: RunOptions): OpenCrew {
  const { stop, spark = {}, retryForMs = PATIENCE_MS } = options;
  return Effect.fnUntraced(function* (context) {
    const { plan, sinks, state } = context;
    const cluster = yield* openCluster(address, spark);
    const layout = layoutOf(plan, options.copies ?? cluster.cores);
    const placeOf = (node: PlanNode) => layout.places[plan.nodes.indexOf(node)];
    const lastTripOf = (node: PlanNode): number => layout.after[plan.nodes.indexOf(node)];
    const watermarks: Record<number, number> = {};
    const states = new KeyedStates(context);
    let jobs = 0;

    /** The coordinator's steps, by the trip that they come after. */
    const homes = new Map<number, Dataflow>();
    const inletOf = (node: PlanNode): Consumer =>
      placeOf(node)
        ? trips[placeOf(node)!.trip].inlet(node)
        : sinks.get(node) ?? homes.get(lastTripOf(node))!.inlet(node);
    const run: TripContext = {
      ...context,
      cluster,
      layout,
      states,
      watermarks,
      epochMs: spark.epochMs ?? 5000,
      stopped: whenAborted(stop),
      isStopping: () => stop?.aborted === true,
      nextJob: () => ++jobs,
      arrive: (node, trip) => placeOf(node)?.trip === trip ? clockInlet(node) : inletOf(node),
      report: reporter(),
    };
    const trips = layout.widths.map((_, index) => new Trip(run, index));
    const homeTask: TaskContext = {
      ...context,
      lanesInto: (node) =>
        trips.slice(0, lastTripOf(node) + 1).some((trip) => trip.holdsTimeBack())
          ? [...context.lanesInto(node), UNDER_WAY]
          : context.lanesInto(node),
    };

    // Later ones first, since their inlets are the exits of the earlier ones.
    for (let after = trips.length - 1; after >= -1; after--) {
      const own = plan.nodes.filter((node) => !placeOf(node) && node.kind !== "sink" && lastTripOf(node) === after);
      const exits = plan.nodes.filter((node) =>
        !own.includes(node) && node.inputs.some((input) => own.includes(input))
      );
      const steps = own.filter((node) => node.kind === "step");
      homes.set(after, yield* openDataflow(steps, new Map(exits.map((node) => [node, inletOf(node)])), homeTask));
    }

    // Tasks send a clock the newest value of each lane. The watermark that it makes of them holds for the next epoch.
    const clockSteps = plan.nodes.filter(isClock).filter(placeOf);
    const clocks = new Map<PlanNode, Dataflow>();
    for (const clock of clockSteps) {
      const reading: Consumer = {
        push: ({ values }) =>
          Effect.sync(() => {
            const { watermark } = values.at(-1) as Watermark;
            if (watermark <= (watermarks[plan.nodes.indexOf(clock)] ?? -Infinity)) return;
            watermarks[plan.nodes.indexOf(clock)] = watermark;
            trips[lastTripOf(clock)].hurry();
          }),
        demand: () => Infinity,
        end: Effect.void,
      };
      const readers = plan.nodes.filter((node) => node.inputs.includes(clock));
      const exits = new Map(readers.map((node) => [node, sinks.get(node) ?? reading]));
      // Its tasks meter it, and these few values would count twice.
      clocks.set(clock, yield* openDataflow([clock], exits, { ...homeTask, meters: new Meters() }));
      clocks.get(clock)!.inlet(clock);
    }
    const clockInlet = (clock: PlanNode): Consumer => clocks.get(clock)!.inlet(clock);

    // An inlet is made when it is first asked for, and timers and drains reach only those that have been.
    for (const node of nodesOf(plan, "step")) if (!placeOf(node) && node.inputs.some(placeOf)) inletOf(node);

    /** Goes through the coordinator's steps and the trips, upstream first. */
    const inTurn = (
      atHome: (home: Dataflow) => Effect.Effect<void, TailraceError>,
      onSpark: (trip: Trip) => Effect.Effect<void, TailraceError>,
    ): Effect.Effect<void, TailraceError> =>
      Effect.andThen(
        atHome(homes.get(-1)!),
        Effect.forEach(trips, (trip, index) => Effect.andThen(onSpark(trip), atHome(homes.get(index)!)), DISCARD),
      );
    const drain: Dataflow["drain"] = (final) => inTurn((home) => home.drain(final), (trip) => trip.flush(final));
    const wakeClocks = Effect.forEach([...clocks.values()], (clock) => clock.wake, DISCARD);

    return {
      dataflow: {
        entrance: (source) => placeOf(source) ? inletOf(source) : homes.get(-1)!.entrance(source),
        inlet: inletOf,
        dueAt: () => Math.min(...[...homes.values(), ...clocks.values(), ...trips].map((part) => part.dueAt())),
        wake: Effect.andThen(
          wakeClocks,
          inTurn((home) => home.wake, (trip) => Effect.andThen(trip.wake(), wakeClocks)),
        ),
        drain,
      },
      away: (source) => placeOf(source) ? trips[0].away(source) : undefined,
      load: Effect.fnUntraced(function* (lease) {
        const saved = Object.keys(lease.resumed!.sizes);
        for (const node of nodesOf(plan, "step").filter((node) => placeOf(node) && !isClock(node))) {
          if (saved.some((section) => section.startsWith(`${node.id}/`))) yield* states.expect(node);
        }
        for (const table of state.liveTables()) yield* lease.load(table);
      }),
      start: Effect.suspend(() =>
        cluster.equip({ origin, layout, blueprint: blueprintOf(plan, options), retryForMs: retryForMs / SPARK_TRIES })
      ),
      unsavable: () => trips.some((trip) => trip.unsavable()),
      hold: drain,
      tally: () => state.tally(),
      sections: () => state.liveTables(),
      release: Effect.sync(() => trips.forEach((trip) => trip.rest())),
      failure: Effect.never,
    } satisfies Crew;
  });
}

function whenAborted(signal: AbortSignal | undefined): Effect.Effect<void> {
  return Effect.callback((resume) => {
    const done = (): void => resume(Effect.void);
    if (signal?.aborted) return done();
    signal?.addEventListener("abort", done);
    return Effect.sync(() => signal?.removeEventListener("abort", done));
  });
}

/** Shows what workers have logged and printed. */
function reporter(): TripContext["report"] {
  const isRepeat = repeatedWarnings();
  return ({ level, text }) => {
    if (level === "stdout" || level === "stderr") return Effect.sync(() => void process[level].write(text));
    return isRepeat(level, text) ? Effect.void : Effect.logWithLevel(level)(text);
  };
}
