import type * as Layer from "effect/Layer";
import { TailraceError, usageError } from "../core/errors.ts";
import type { Sink } from "../core/sink.ts";
import type { Source } from "../core/source.ts";
import type { Node } from "./pipeline.ts";
import { queueSteps } from "./queue.ts";
import { DEAD_LETTERS, handlingOf, targetOf } from "./side_sinks.ts";
import type { ErrorHandling, ErrorPolicy, Step } from "./step.ts";

/** A `provide` of the plan. Its layer may use the layers further down the pipe. */
export interface PlannedLayer {
  readonly layer: Layer.Layer<never, unknown, unknown>;
  readonly outer: ReadonlyArray<PlannedLayer>;
}

interface Placed {
  /** The same in every run of the same script: the name, numbered from its second use on. */
  readonly id: string;
  readonly inputs: ReadonlyArray<PlanNode>;
  /** The nearest layers down the pipe. Where the pipe branches, the first wins. */
  readonly layers: ReadonlyArray<PlannedLayer>;
  /** Its output never ends by itself. */
  readonly endless: boolean;
}

export interface PlannedSource extends Placed {
  readonly kind: "source";
  readonly source: Source<unknown, unknown>;
}

export interface PlannedStep extends Placed {
  readonly kind: "step";
  readonly step: Step;
  readonly onError: ErrorHandling;
  /** The sinks for what it sets aside, dead letters included. */
  readonly sides: Map<string, PlannedSink>;
  /** The source whose stored payloads this step decodes. */
  readonly decodes?: PlannedSource;
  /** The planner added it; it has no state, and checkpoints do not know of it. */
  readonly implicit?: boolean;
}

export interface PlannedSink extends Placed {
  readonly kind: "sink";
  readonly sink: Sink<never, unknown>;
  readonly untouched: boolean;
  /** It takes what its inputs set aside, not their output. */
  readonly aside?: boolean;
}

export type PlanNode = PlannedSource | PlannedStep | PlannedSink;

/** What runners execute. Every node comes after its inputs, and every layer after the layers that it may use. */
export interface Plan {
  readonly nodes: ReadonlyArray<PlanNode>;
  readonly layers: ReadonlyArray<PlannedLayer>;
}

/** A planned node, and what is known of the values that leave it. */
interface Output {
  readonly node: PlanNode;
  /** Set while the payloads are still the bytes that this source stored. */
  readonly storedBy?: PlannedSource;
  readonly untouched: boolean;
}

const deserialize: Step = {
  name: "deserialize",
  shape: "one",
  payloads: "own",
  open: ({ decodePayload }) => ({ apply: decodePayload! }),
};

const check: Step = {
  name: "check",
  shape: "one",
  payloads: "unused",
  open: () => ({
    apply: (value: unknown) => {
      if (value instanceof TailraceError) throw value;
      return value;
    },
  }),
};

/** Names the steps, decodes payloads as late as possible, and refuses a plan that could never finish. */
export function planOf(root: Node, onError: ErrorPolicy = "fail"): Plan {
  const written = inputsFirst(root, (node) => node.inputs);
  // Before queues are joined up, so that a reader's layers do not reach the writers.
  const { layers, nearest } = layersOf(written);
  const readers = queueSteps(written);
  const inputsOf = (node: Node): ReadonlyArray<Node> => readers.has(node) ? [readers.get(node)!] : node.inputs;
  const order = inputsFirst(root, inputsOf);
  const nodes: PlanNode[] = [];
  const outputs = new Map<Node, Output>();
  const uses = new Map<string, number>();

  function add<N extends PlanNode>(name: string, node: Omit<N, "id">): N {
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    const planned = { ...node, id: use === 1 ? name : `${name}#${use}` } as N;
    nodes.push(planned);
    return planned;
  }

  function implicit(step: Step, input: PlanNode, decodes?: PlannedSource): PlanNode {
    const placed = { inputs: [input], layers: input.layers, endless: input.endless, implicit: true, decodes };
    return add<PlannedStep>(step.name, {
      ...placed,
      kind: "step",
      step,
      onError: handlingOf(onError),
      sides: new Map(),
    });
  }

  const decoded = ({ node, storedBy }: Output): PlanNode => storedBy ? implicit(deserialize, node, storedBy) : node;

  function place(node: Node, inputs: ReadonlyArray<Output>): Output {
    const endless = inputs.some((input) => input.node.endless);
    const untouched = inputs.every((input) => input.untouched);
    const layers = nearest.get(node) ?? [];
    switch (node.kind) {
      case "provide":
      case "group":
      case "enqueue":
      case "dequeue":
        return inputs[0];
      case "source": {
        const { source } = node;
        const planned = add<PlannedSource>(source.name, { ...node, layers, endless: source.endless });
        return {
          node: source.damaged ? implicit(check, planned) : planned,
          untouched,
          storedBy: source.payloads && planned,
        };
      }
      case "sink": {
        const input = node.sink.takesStored && untouched ? inputs[0].node : decoded(inputs[0]);
        const planned = add<PlannedSink>(node.sink.name, { ...node, inputs: [input], layers, endless, untouched });
        return { node: planned, untouched };
      }
      case "step": {
        const { step } = node;
        if (step.waitsForEnd && endless) throw neverEnds(step);
        if ((step.key || step.single || step.waitsForEnd) && !step.portable) {
          inputs.forEach(({ node }) => refuseShared(node, step));
        }
        const storedBy = step.payloads !== undefined && inputs.length === 1 ? inputs[0].storedBy : undefined;
        const planned = add<PlannedStep>(step.name, {
          ...node,
          inputs: inputs.map((input) => storedBy ? input.node : decoded(input)),
          layers,
          onError: handlingOf(step.onError ?? onError),
          sides: new Map(),
          endless: endless && !step.limits,
          decodes: step.payloads === "own" ? storedBy : undefined,
        });
        return step.payloads === "unused"
          ? { node: planned, storedBy, untouched }
          : { node: planned, untouched: false };
      }
    }
  }

  for (const node of order) outputs.set(node, place(node, inputsOf(node).map((input) => outputs.get(input)!)));
  const plan = { nodes, layers };
  nodes.push(...planSideSinks(nodesOf(plan, "step")));
  refuseSharedOutput(nodesOf(plan, "sink"));
  return plan;
}

/** Two sinks that each take an output for their own would overwrite each other. */
function refuseSharedOutput(sinks: ReadonlyArray<PlannedSink>): void {
  const owning = sinks.filter(({ sink }) => sink.guarantee === "exactly-once" && !sink.requires?.length);
  for (const node of owning) {
    const first = owning.find(({ sink }) => targetOf(sink) === targetOf(node.sink))!;
    if (first === node) continue;
    throw usageError(`${first.id} and ${node.id} write to the same output`, "Merge the values, or use two outputs");
  }
}

function refuseShared(node: PlanNode, step: Step): void {
  node.inputs.forEach((input) => refuseShared(input, step));
  if (node.kind !== "source" || !node.source.shared) return;
  throw usageError(
    `The step ${step.name} keeps state, which could not follow a partition of ${node.id} to another process`,
    "Read without a group, and keep positions and state together with --checkpoints",
  );
}

function neverEnds(step: Step): Error {
  return usageError(
    `The step ${step.name} waits for the end of its input, but the source never ends`,
    "Read up to now (follow: false, or no --follow), or put take before it",
  );
}

function inputsFirst(root: Node, inputsOf: (node: Node) => ReadonlyArray<Node>): Node[] {
  const order = new Set<Node>();
  const entered = new Set<Node>();
  const visit = (node: Node): void => {
    if (order.has(node)) return;
    if (entered.has(node)) {
      throw usageError(
        "A queue's reader leads back to that queue",
        "Loop inside one step, such as flatMap or stateful",
      );
    }
    entered.add(node);
    inputsOf(node).forEach(visit);
    order.add(node);
  };
  visit(root);
  return [...order];
}

function layersOf(order: ReadonlyArray<Node>): { layers: PlannedLayer[]; nearest: Map<Node, PlannedLayer[]> } {
  const layers: PlannedLayer[] = [];
  const nearest = new Map<Node, PlannedLayer[]>(order.map((node) => [node, []]));
  for (const node of order.toReversed()) {
    let handedUp = nearest.get(node)!;
    if (node.kind === "provide") {
      handedUp = [{ layer: node.layer, outer: handedUp }];
      layers.push(handedUp[0]);
    }
    for (const input of node.inputs) nearest.set(input, [...new Set([...nearest.get(input)!, ...handedUp])]);
  }
  return { layers, nearest };
}

/** The nodes of one kind. */
export function nodesOf<Kind extends PlanNode["kind"]>(plan: Plan, kind: Kind): Extract<PlanNode, { kind: Kind }>[] {
  return plan.nodes.filter((node): node is Extract<PlanNode, { kind: Kind }> => node.kind === kind);
}

/** Plans one sink for each place that steps set values aside to, and tells each step of its own. */
function planSideSinks(steps: ReadonlyArray<PlannedStep>): PlannedSink[] {
  const sinks = new Map<unknown, PlannedSink & { inputs: PlanNode[] }>();
  for (const node of steps) {
    for (const [side, sink] of Object.entries({ ...node.step.sides, [DEAD_LETTERS]: node.onError.deadLetters })) {
      if (sink === undefined) continue;
      if (typeof sink?.open !== "function") {
        throw usageError(`The option ${side} of ${node.id} is no sink`, 'Give one, such as Files.ndjson("x.ndjson")');
      }
      const { layers, endless } = node;
      const planned = sinks.get(targetOf(sink)) ??
        { kind: "sink", id: `${node.id}/${side}`, sink, inputs: [], layers, endless, untouched: false, aside: true };
      sinks.set(targetOf(sink), planned);
      planned.inputs.push(node);
      node.sides.set(side, planned);
    }
  }
  return [...sinks.values()];
}
