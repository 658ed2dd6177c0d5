import * as Effect from "effect/Effect";
import { print } from "../../connectors/files/stdout.ts";
import type { Sink } from "../../core/sink.ts";
import { type Job, jobOf, type Node, nodeOf, pipelineOf } from "../../dsl/pipeline.ts";
import { fromArray } from "../../dsl/sources.ts";
import { DROP, type Operator, type Step } from "../../dsl/step.ts";
import type { Item } from "../classes.ts";
import { errorAt } from "../definition/element.ts";
import { type Group, groupsOf } from "./groups.ts";
import { deepCopy, type Sent } from "./items.ts";
import { microBatches } from "./micro_batches.ts";
import type { Model, Process } from "./model.ts";
import { processStep } from "./process_step.ts";
import { Services } from "./services.ts";
import { inTurn, turnsOf } from "./turns.ts";

const stdout: Sink<string> = {
  name: "print",
  guarantee: "at-least-once",
  open: () => Effect.succeed({ write: (lines) => print(`${lines.join("\n")}\n`) }),
};

const stepNode = (inputs: ReadonlyArray<Node>, step: Step): Node => ({ kind: "step", inputs, step });

const routing = (name: string, inputs: ReadonlyArray<Node>, open: () => Operator["apply"]): Node =>
  stepNode(inputs, { name, shape: "one", copies: 1, open: () => ({ apply: open() }) });

/** Joins the streams, processes and sinks into a job. A queue is a merge of its writers, and holds nothing. */
export function wire(model: Model, hasErrorPolicy: boolean): Job<unknown> {
  const setting = { model, services: new Services(model.services), hasErrorPolicy };
  const groups = groupsOf(model.processes);
  const nodes = new Map<Group, Node>();
  const channels = new Map(Array.from(model.streams, ([id, items]) => [id, nodeOf(items)]));
  const gathered = new Map<string, Node>();
  const nothing: Node = { kind: "source", inputs: [], source: { ...fromArray([]), name: "nothing" } };
  const writersOf = (id: string | undefined): Group[] => groups.filter(({ targets }) => targets.has(id!));
  const cycleWith = (id: string): Group | undefined => groups.find(({ inner }) => inner.has(id));

  function channel(id: string): Node {
    if (!channels.has(id)) {
      const cycle = cycleWith(id);
      const writers = (cycle ? [cycle] : writersOf(id)).map(nodeFor);
      const pick = (sent: Sent): unknown => sent.to === id ? sent.item : DROP;
      channels.set(id, routing(`queue ${id}`, writers.length > 0 ? writers : [nothing], () => pick));
    }
    return channels.get(id)!;
  }

  /** Every reader sees the items in the same order, so each can pick its own turns. */
  function shareOf(process: Process, id: string): Node {
    const cycle = cycleWith(id);
    const readers = model.processes.filter((reader) => reader.input === id && !cycle?.members.includes(reader));
    if (readers.length === 1) return channel(id);
    // A stream that workers read reaches each of its readers in another order, unless it is gathered first.
    if (!gathered.has(id)) gathered.set(id, routing(`items of ${id}`, [channel(id)], () => (item) => item));
    return routing(`input of ${process.name}`, [gathered.get(id)!], () => {
      const next = inTurn(turnsOf(readers));
      return model.broadcast ? deepCopy : (item: Item) => next() === process ? item : DROP;
    });
  }

  function entranceOf(cycle: Group): Node {
    const writers = new Set([...cycle.inner].flatMap(writersOf).filter((writer) => writer !== cycle));
    const [{ element, input, name }] = cycle.members;
    if (writers.size === 0) {
      const hint = "Let a process that reads a stream write to it";
      throw errorAt(element, `Nothing writes to the input "${input}" from outside its cycle`, hint);
    }
    const pick = (sent: Sent): unknown => sent.to !== null && cycle.inner.has(sent.to) ? sent : DROP;
    return routing(`input of ${name}`, [...writers].map(nodeFor), () => pick);
  }

  const monitored = new Set<Group>();
  for (const group of groups) {
    const follows = ({ input }: Process): boolean =>
      input === undefined || writersOf(input).some((writer) => monitored.has(writer));
    if (group.members.some(follows)) monitored.add(group);
  }

  function inputsOf(group: Group): Node[] {
    if (group.inner.size > 0) return [entranceOf(group)];
    const [process] = group.members;
    const { input, groupBy, name } = process;
    if (input === undefined) {
      // A monitor reads the rest only to end with it.
      const rest = groups.filter((other) => !monitored.has(other)).map(nodeFor);
      return rest.length > 0 ? rest : [nothing];
    }
    const share = shareOf(process, input);
    if (groupBy === undefined || model.batchMs === undefined) return [share];
    return [stepNode([share], microBatches(`batches of ${name}`, groupBy, model.batchMs))];
  }

  function nodeFor(group: Group): Node {
    if (!nodes.has(group)) nodes.set(group, stepNode(inputsOf(group), processStep(group, setting)));
    return nodes.get(group)!;
  }

  const looping = groups.find(({ inner }) => inner.size > 0);
  const oneMachine = looping && {
    because: `the queue "${[...looping.inner][0]}" is part of a cycle`,
    hint: "Run it without --master, or break the cycle",
  };
  // These come first in the plan, so that a process prints an item before the next process does.
  const printing = (groups.length > 0 ? groups.map(nodeFor) : [nothing]).map((node): Node => ({
    kind: "sink",
    sink: { ...stdout, oneMachine },
    inputs: [routing("lines", [node], () => (sent: Sent) => sent.to === null ? sent.line : DROP)],
  }));
  const sinks = Array.from(model.sinks, ([id, end]) => nodeOf(end(pipelineOf(channel(id)))));
  return jobOf({ kind: "group", inputs: [...printing, ...sinks] });
}
