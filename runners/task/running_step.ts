import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import { attempt } from "../../dsl/eventually.ts";
import type { PlannedStep, PlanNode } from "../../dsl/plan.ts";
import type { Lane, Operator, StepContext } from "../../dsl/step.ts";
import type { Services } from "../services.ts";
import type { RunState } from "../state/run_state.ts";
import type { Meter, Meters } from "../watch/meters.ts";
import type { Consumer } from "./consumer.ts";
import { type Recover, recoveryFor } from "./error_policy.ts";
import { Sightings } from "./lanes.ts";

/** What the steps of one task share. */
export interface TaskContext {
  readonly services: Services;
  readonly state: RunState;
  /** Default: those of the state. */
  readonly meters?: Meters;
  readonly now: () => number;
  readonly copyOf?: (node: PlanNode) => StepContext["copy"];
  readonly lanesInto: (node: PlanNode) => ReadonlyArray<Lane>;
}

/** An open step, with its error policy. */
export interface RunningStep {
  readonly node: PlannedStep;
  readonly operator: Operator;
  readonly apply: (value: unknown) => unknown;
  /** Gives a user's Effect the services that this step sees. */
  readonly provide: ReturnType<Services["at"]>;
  readonly recover: Recover;
  readonly meter: Meter;
  /** Its time on a sample of the values. That of a fused loop is divided by these. */
  sampledMs: number;
  /** Says which lane the next values come from. */
  readonly enter: (lane: string | undefined) => void;
  /** Writes what it has set aside. Absent if it has no side sink. */
  readonly sendAside: Effect.Effect<void, TailraceError> | undefined;
}

export const openStep: (
  node: PlannedStep,
  exits: ReadonlyMap<PlanNode, Consumer>,
  task: TaskContext,
) => Effect.Effect<RunningStep, TailraceError> = Effect.fnUntraced(function* (node, exits, task) {
  const { services, state, now } = task;
  const provide = services.at(node);
  const runFork = Effect.runForkWith(yield* Effect.context());
  const aside = new Map(Array.from(node.sides.keys(), (side) => [side, [] as unknown[]]));
  let lane: string | undefined;
  const sightings = new Sightings(now);
  let sighted = false;
  let lanes: ReadonlyArray<Lane> | undefined;

  const context: StepContext = {
    state: (name, options) => state.table(node.id, name, options?.compound),
    counter: (label) => state.counter(node.id, label),
    decodePayload: node.decodes && (yield* services.at(node.decodes)(node.decodes.source.payloads!)),
    endless: node.inputs.some((input) => input.endless),
    copy: task.copyOf?.(node) ?? { index: 0, count: 1 },
    now,
    warn: (message) => void runFork(Effect.logWarning(`${node.id}: ${message}`)),
    setAside: (side, value) => void aside.get(side)!.push(value),
    lane: () => {
      // Not on entering: a fused step before this one may drop the whole chunk.
      if (!sighted) sightings.saw(lane);
      sighted = true;
      return lane;
    },
    lanes: () => lanes ??= sightings.judge(task.lanesInto(node)),
  };
  const operator = yield* provide(attempt<Operator, unknown>(() => node.step.open(context)));
  const call = operator.apply as RunningStep["apply"];
  // Half of an iterable's values could not be taken back before a retry.
  const apply = node.step.shape === "many" && node.onError.retries
    ? (value: unknown) => Array.from(call(value) as Iterable<unknown>)
    : call;
  const again = node.step.shape === "async"
    ? (input: unknown) => provide(attempt(() => apply(input)))
    : (input: unknown) => provide(Effect.sync(() => apply(input)));

  const [meter, recover] = [(task.meters ?? state.meters).of(node.id), recoveryFor(node, context, again)];

  return {
    node,
    operator,
    apply,
    provide,
    recover: (...failure) => (meter.errors++, recover(...failure)),
    meter,
    sampledMs: 0,
    enter: (from) => {
      lane = from;
      sighted = false;
      lanes = undefined;
    },
    sendAside: aside.size === 0 ? undefined : Effect.forEach(aside, ([side, held]) => {
      const values = held.splice(0);
      return values.length === 0 ? Effect.void : exits.get(node.sides.get(side)!)!.push({ values, origins: values });
    }, { discard: true }),
  };
});
