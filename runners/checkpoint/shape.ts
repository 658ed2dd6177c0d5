// What a checkpoint knows of its plan, and whether it fits another run's.
import type { Json } from "../../core/json.ts";
import { jsonWithoutSecrets } from "../../core/secrets.ts";
import type { Plan, PlanNode } from "../../dsl/plan.ts";
import { encodeKey } from "../state/codec.ts";
import { type CheckpointRecord, type NodeShape, tooNew, unusable } from "./record.ts";

const WAY_OUT =
  "Run it with the pipeline that saved it, or start afresh under another name or after `tailrace checkpoints reset`";

/** What the planner adds, and `Pipeline.copies`, have no state and can come and go between runs. */
function isLeftOut(node: PlanNode): boolean {
  if (node.kind !== "step") return false;
  return node.implicit === true || (node.step.name === "copies" && node.step.payloads === "unused");
}

function idOf(node: PlanNode): string {
  return isLeftOut(node) ? idOf(node.inputs[0]) : node.id;
}

export function shapeOf(plan: Plan): NodeShape[] {
  const shapes = plan.nodes.filter((node) => !isLeftOut(node)).map((node): NodeShape => {
    const { identity, version = 1 }: { identity?: Json; version?: number } = node.kind === "source"
      ? node.source
      : node.kind === "step"
      ? node.step
      : node.sink;
    const shape = { id: node.id, inputs: node.inputs.map(idOf), identity, version };
    if (node.kind === "source") return { ...shape, endless: node.endless };
    return node.kind === "sink" && node.aside ? { ...shape, inputs: [], aside: true, sink: node.sink.name } : shape;
  });
  // As it will come back from the store, without undefined fields.
  return JSON.parse(jsonWithoutSecrets(shapes));
}

/** The record with the ids of this plan. It is refused if its positions and state would mean something else here. */
export function fitted(name: string, record: CheckpointRecord, plan: Plan): CheckpointRecord {
  const now = shapeOf(plan);
  const saved = JSON.parse(jsonWithoutSecrets(record.plan)) as NodeShape[];
  const pairs = saved.map((was) => [was, counterpartOf(was, now)] as const);
  // First, since another version can differ in all the rest.
  for (const [was, is] of pairs) if (is) checkVersion(name, was, is);
  checkWiring(name, saved.filter(({ aside }) => !aside), now.filter(({ aside }) => !aside));
  for (const [was, is] of pairs) checkSettings(name, was, is);
  return {
    ...record,
    plan: pairs.map(([was, is]) => ({ ...was, id: is!.id })),
    commits: Object.fromEntries(pairs.map(([was, is]) => [is!.id, record.commits[was.id]])),
    // A node that is left out ends with its input, whatever id it had.
    ended: plan.nodes.filter((node) => record.ended.includes(idOf(node))).map(({ id }) => id),
  };
}

/** A side sink has its id from the first step that uses it, so it is known by what it writes to, if it says that. */
function counterpartOf(was: NodeShape, now: ReadonlyArray<NodeShape>): NodeShape | undefined {
  const writesThere = ({ sink, identity }: NodeShape): boolean =>
    sink === was.sink && encodeKey(identity) === encodeKey(was.identity);
  return (was.aside && was.identity !== undefined && now.find(writesThere)) || now.find(({ id }) => id === was.id);
}

function checkVersion(name: string, { id, version: was = 1 }: NodeShape, { version: is = 1 }: NodeShape): void {
  if (was > is) throw tooNew(name, `it has version ${was} of ${id}, and this release reads up to ${is}`);
  if (was < is) throw unusable(name, `has version ${was} of the progress of ${id}, which now uses ${is}`, WAY_OUT);
}

function checkWiring(name: string, saved: ReadonlyArray<NodeShape>, now: ReadonlyArray<NodeShape>): void {
  const wiring = (shapes: ReadonlyArray<NodeShape>): string =>
    shapes.map(({ id, inputs }) => encodeKey([id, inputs])).sort().join();
  if (wiring(saved) === wiring(now)) return;
  const [before, after] = [saved, now].map((shapes) => shapes.map(({ id }) => id).join(" > "));
  throw unusable(name, `was saved by another plan: ${before}; this one is ${after}`, WAY_OUT);
}

function checkSettings(name: string, was: NodeShape, is: NodeShape | undefined): void {
  const { id, identity } = was;
  if (is === undefined || (was.sink ?? is.sink) !== is.sink) {
    // It may hold values that were prepared and not yet committed.
    throw unusable(name, `was saved with the sink ${id}, ${JSON.stringify(identity ?? id)}, which is gone`, WAY_OUT);
  }
  if (encodeKey(identity) !== encodeKey(is.identity)) {
    const [before, after] = [identity, is.identity].map((value) => JSON.stringify(value));
    throw unusable(name, `was saved when ${id} was ${before}; now it is ${after}`, WAY_OUT);
  }
  if (was.endless === false && is.endless) {
    throw unusable(name, `was saved when ${id} read up to an end, so what it has finished cannot be followed`, WAY_OUT);
  }
}
