import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { TailraceError } from "../../core/errors.ts";
import { nodesOf, type Plan, type PlannedSource, type PlanNode } from "../../dsl/plan.ts";
import type { Lease, Section } from "../checkpoint/lease.ts";
import type { Tally } from "../state/run_state.ts";
import type { Consumer } from "../task/consumer.ts";
import { type Dataflow, openDataflow } from "../task/dataflow.ts";
import type { TaskContext } from "../task/running_step.ts";
import type { Away, Feed } from "./feed.ts";
import type { Outlets } from "./outlets.ts";

type Work = Effect.Effect<void, TailraceError>;

/** The open steps of a run, wherever they are. */
export interface Crew {
  /** The part that the run's own loop drives. */
  readonly dataflow: Dataflow;
  /** Set for a source whose splits are read elsewhere. */
  away(source: PlannedSource): Away | undefined;
  load(lease: Lease): Work;
  readonly start: Effect.Effect<void, TailraceError, Scope.Scope>;
  /** Work is under way that no checkpoint can hold. A stop then leaves the last checkpoint as it is. */
  unsavable?(): boolean;
  /** Drains every step, and lets nothing move until `release`. */
  hold(final: boolean): Work;
  /** These two are right while the crew is held. */
  tally(): Tally;
  sections(): ReadonlyArray<Section>;
  /** Called once the checkpoint has been saved. */
  readonly release: Work;
  /** Fails when something goes wrong outside the run's own loop. */
  readonly failure: Effect.Effect<never, TailraceError>;
}

/** What a run gives its crew. */
export interface CrewContext extends TaskContext {
  readonly plan: Plan;
  readonly sinks: ReadonlyMap<PlanNode, Consumer>;
  readonly outlets: Pick<Outlets, "handout" | "gather">;
  /** It is filled after the crew has opened. */
  readonly feeds: ReadonlyMap<PlanNode, Feed>;
  readonly tracked: boolean;
  /** Wakes the run's loop, which has something new to save. */
  readonly progressed: (urgent?: boolean) => void;
}

export type OpenCrew = (context: CrewContext) => Effect.Effect<Crew, TailraceError, Scope.Scope>;

/** All steps in the run's own loop. */
export const openLocalCrew: OpenCrew = Effect.fnUntraced(function* (context) {
  const { plan, sinks, state } = context;
  const dataflow = yield* openDataflow(nodesOf(plan, "step"), sinks, context);
  return {
    dataflow,
    away: () => undefined,
    load: (lease) => Effect.forEach(state.liveTables(), (table) => lease.load(table), { discard: true }),
    start: Effect.void,
    hold: dataflow.drain,
    tally: () => state.tally(),
    sections: () => state.liveTables(),
    release: Effect.void,
    failure: Effect.never,
  } satisfies Crew;
});
