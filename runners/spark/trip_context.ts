import type * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { PlanNode } from "../../dsl/plan.ts";
import type { CrewContext } from "../local/crew.ts";
import type { Consumer } from "../task/consumer.ts";
import type { Cluster } from "./cluster.ts";
import type { Content } from "./frames.ts";
import type { KeyedStates } from "./keyed_state.ts";
import type { Layout } from "./layout.ts";

/** What the trips of a run share. */
export interface TripContext extends CrewContext {
  readonly cluster: Cluster;
  readonly layout: Layout;
  readonly states: KeyedStates;
  readonly epochMs: number;
  /** Ends when the run is told to stop. */
  readonly stopped: Effect.Effect<void>;
  readonly isStopping: () => boolean;
  /** By the index of each clock whose time has started. */
  readonly watermarks: Readonly<Record<number, number>>;
  readonly nextJob: () => number;
  /** Where a trip's values go into a node: one of the coordinator, of a later trip, or a clock of its own. */
  readonly arrive: (node: PlanNode, trip: number) => Consumer;
  readonly report: (log: Extract<Content, { kind: "log" }>) => Effect.Effect<void, TailraceError>;
}
