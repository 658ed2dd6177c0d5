import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { PlannedStep, PlanNode } from "../../dsl/plan.ts";
import { failingAt } from "../failures.ts";
import { type Consumer, fanOut, Outbox } from "./consumer.ts";
import { asyncLoop, drainInto, expandingLoop, fusedLoop } from "./loops.ts";
import { openStep, type RunningStep, type TaskContext } from "./running_step.ts";

/** The steps of one task, wired up. */
export interface Dataflow {
  /** Where the values of a node outside the task, such as a source, go in. */
  entrance(node: PlanNode): Consumer;
}

/** Opens `steps` and connects them to each other and to `exits`, the nodes outside the task that read them. */
export const openDataflow: (
  steps: ReadonlyArray<PlannedStep>,
  exits: ReadonlyMap<PlanNode, Consumer>,
  task: TaskContext,
) => Effect.Effect<Dataflow, TailraceError> = Effect.fnUntraced(function* (steps, exits, task) {
  const running = new Map<PlanNode, RunningStep>();
  for (const node of steps) running.set(node, yield* openStep(node, task));
  const consumers = new Map(exits);

  // A node that reads another twice is listed twice.
  const readersOf = (node: PlanNode): PlanNode[] =>
    [...steps, ...exits.keys()].flatMap((reader) => reader.inputs.filter((input) => input === node).map(() => reader));

  const entrance = (node: PlanNode): Consumer =>
    fanOut(readersOf(node).map((reader) => consumers.get(reader) ?? startAt(running.get(reader)!)));

  function startAt(first: RunningStep): Consumer {
    const chain = [first];
    for (let last = first;;) {
      const readers = readersOf(last.node);
      const following = readers.length === 1 ? running.get(readers[0]) : undefined;
      if (following === undefined || !canFuse(last, following)) break;
      chain.push(last = following);
    }
    const consumer = chainConsumer(chain, entrance(chain.at(-1)!.node), task);
    consumers.set(first.node, consumer);
    return consumer;
  }

  return { entrance };
});

function canFuse(first: RunningStep, second: RunningStep): boolean {
  return [first, second].every(({ node, operator }) => node.step.shape === "one" && !operator.remaining) &&
    !first.operator.end && second.node.inputs.length === 1;
}

/** A chain is one step, or several fused ones of which only the last has an `end`. */
function chainConsumer(chain: ReadonlyArray<RunningStep>, next: Consumer, { state }: TaskContext): Consumer {
  const [first] = chain;
  const last = chain.at(-1)!;
  const { shape } = first.node.step;
  const { remaining = () => Infinity } = first.operator;
  const loop = shape === "one" ? fusedLoop(chain, next) : (shape === "many" ? expandingLoop : asyncLoop)(first, next);
  const holdsBack = last.operator.end !== undefined;
  let openInputs = first.node.inputs.length;
  let finished = false;

  const finish = Effect.gen(function* () {
    if (finished) return;
    finished = true;
    // After a resume the end travels down once more, but what it set free has been delivered.
    if (last.operator.end && !state.ended.has(last.node.id)) yield* release(last, last.operator.end, next);
    for (const { node } of chain) state.ended.add(node.id);
    yield* next.end;
  });

  return {
    push: (chunk) => Effect.flatMap(loop(chunk), () => remaining() > 0 ? Effect.void : finish),
    demand: () => {
      const wanted = next.demand();
      return holdsBack && wanted > 0 ? Infinity : Math.min(wanted, remaining());
    },
    end: Effect.suspend(() => --openInputs > 0 ? Effect.void : finish),
  };
}

/** Hands on values that an operator gives of its own accord. */
function release(
  step: RunningStep,
  values: () => Iterable<unknown>,
  next: Consumer,
): Effect.Effect<void, TailraceError> {
  return Effect.gen(function* () {
    if (next.demand() === 0) return;
    const outbox = new Outbox(next, undefined);
    const iterator = values()[Symbol.iterator]();
    for (let done = false; !done && next.demand() > 0; yield* outbox.send()) {
      done = drainInto(outbox, iterator, undefined);
    }
    iterator.return?.();
  }).pipe(failingAt({ step: step.node.id }));
}
