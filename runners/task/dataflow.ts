import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { PlannedStep, PlanNode } from "../../dsl/plan.ts";
import { type Consumer, fanOut } from "./consumer.ts";
import { openStep, type RunningStep, type TaskContext } from "./running_step.ts";
import { holdsBack, type Stage, stageOf, type Timed } from "./stage.ts";

/** The steps of one task, wired up. */
export interface Dataflow extends Timed {
  /** Where the values of a node outside the task, such as a source, go in. */
  entrance(node: PlanNode): Consumer;
  /** Where values from another task go into one of its own nodes. */
  inlet(node: PlanNode): Consumer;
}

/** Opens `steps` and connects them to each other and to `exits`, the nodes outside the task that read them. */
export const openDataflow: (
  steps: ReadonlyArray<PlannedStep>,
  exits: ReadonlyMap<PlanNode, Consumer>,
  task: TaskContext,
) => Effect.Effect<Dataflow, TailraceError> = Effect.fnUntraced(function* (steps, exits, task) {
  const running = new Map<PlanNode, RunningStep>();
  for (const node of steps) running.set(node, yield* openStep(node, exits, task));
  const stages = new Map<PlanNode, Stage>();
  const readers = [...steps, ...exits.keys()].filter((node) => node.kind !== "sink" || !node.aside);

  // A node that reads another twice is listed twice.
  const readersOf = (node: PlanNode): PlanNode[] =>
    readers.flatMap((reader) => reader.inputs.filter((input) => input === node).map(() => reader));

  const inlet = (node: PlanNode): Consumer => exits.get(node) ?? stages.get(node) ?? startAt(running.get(node)!);
  const entrance = (node: PlanNode): Consumer => fanOut(readersOf(node).map(inlet));

  function startAt(first: RunningStep): Stage {
    const chain = [first];
    for (let last = first;;) {
      const readers = readersOf(last.node);
      const following = readers.length === 1 ? running.get(readers[0]) : undefined;
      if (following === undefined || !canFuse(last, following)) break;
      chain.push(last = following);
    }
    const stage = stageOf(chain, entrance(chain.at(-1)!.node), task);
    stages.set(first.node, stage);
    return stage;
  }

  // Upstream first, so that what one gives up is drained by the next.
  const eachStage = (work: (stage: Stage) => Effect.Effect<void, TailraceError>): Effect.Effect<void, TailraceError> =>
    Effect.forEach(steps, (node) => stages.has(node) ? work(stages.get(node)!) : Effect.void, { discard: true });

  return {
    entrance,
    inlet,
    dueAt: () => Math.min(...Array.from(stages.values(), (stage) => stage.dueAt())),
    wake: eachStage((stage) => stage.wake),
    drain: (final) => eachStage((stage) => stage.drain(final)),
  };
});

function canFuse(first: RunningStep, second: RunningStep): boolean {
  const isPlain = ({ node, operator }: RunningStep): boolean =>
    node.step.shape === "one" && !operator.remaining && !node.onError.retries;
  return isPlain(first) && isPlain(second) && !holdsBack(first) && !first.node.step.regroups &&
    second.node.inputs.length === 1;
}
