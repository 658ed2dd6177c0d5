import type { Plan, PlanNode } from "../../dsl/plan.ts";

/** The coordinator's number among the threads. Workers count from 0. */
export const COORDINATOR = -1;

/** Where a node runs. */
export interface Place {
  /** On how many workers; 0 for the coordinator. */
  readonly width: number;
  /** A thread runs its nodes of one level as a task. Tasks send only to higher levels, so they cannot deadlock. */
  readonly level: number;
  /** How values reach its copies: by their key, shared out, or from the same thread or to the only copy. */
  readonly route: "key" | "spread" | "direct";
}

export type Placement = ReadonlyMap<PlanNode, Place>;

/** Places a plan for `copies` workers. Without that option, only the stages that ask for copies get any. */
export function placementOf(plan: Plan, copies: number | undefined): Placement {
  const places = new Map<PlanNode, Place>();
  /** What the nearest `copies` step upstream has asked for. */
  const asked = new Map<PlanNode, number | undefined>();
  const widthFor = (count = 1): number => count > 1 && copies !== 1 ? count : 0;
  const inLanes = before(
    plan,
    (node) => node.kind === "step" && node.step.watchesLanes === true && node.endless,
    () => false,
  );
  const stayingHome = mustStayHome(plan);
  // A bounded input holds time back until it has ended, which only the thread that runs it sees at once.
  if ([...inLanes].some((node) => !node.endless)) inLanes.forEach((node) => stayingHome.add(node));

  for (const node of plan.nodes) {
    const inputs = node.inputs.map((input) => places.get(input)!);
    const step = node.kind === "step" ? node.step : undefined;
    const wish = step?.copies ?? node.inputs.map((input) => asked.get(input)).find((count) => count !== undefined);
    asked.set(node, wish);

    let width = 0;
    let route: Place["route"] = "direct";
    if (stayingHome.has(node)) width = 0;
    else if (node.kind === "source") {
      width = node.source.resumable === false || node.source.shared ? 0 : widthFor(copies);
    } else if (step && !step.single && !(step.watchesLanes && node.endless)) {
      if (step.key === undefined && step.copies === undefined) {
        if (inputs.every((input) => input.width === inputs[0].width)) width = inputs[0].width;
      } else if (!inLanes.has(node) && !followsShared(node) && (width = widthFor(wish ?? copies)) > 0) {
        route = step.key ? "key" : "spread";
      }
    }
    const apart = route !== "direct" || (node.kind === "sink" && node.aside);
    const level = Math.max(0, ...inputs.map((input) => input.level + (apart || input.width !== width ? 1 : 0)));
    places.set(node, { width, level, route });
  }
  return places;
}

/** The nodes whose results would change, on any kind of worker, if they left the coordinator. */
export function mustStayHome(plan: Plan): Set<PlanNode> {
  // Workers run ahead, and would call functions on values that a step which has had enough never asks for.
  const stayingHome = before(
    plan,
    (node) => node.kind === "step" && node.step.limits === true,
    (node) => node.kind === "step" && node.step.waitsForEnd === true,
  );
  // A shuffle by another key would mix an id's events before they reach the next keyed step.
  const regroups = (node: PlanNode): boolean =>
    node.kind === "step" && (node.step.regroups ?? node.step.waitsForEnd) === true;
  for (const node of before(plan, (node) => node.kind === "step" && node.step.key !== undefined, regroups)) {
    if (node.kind === "step" && node.step.key && !node.step.keyIsId) stayingHome.add(node);
  }
  return stayingHome;
}

/** The nodes upstream of some, back to any barrier, which is left out. */
function before(plan: Plan, isEnd: (node: PlanNode) => boolean, isBarrier: (node: PlanNode) => boolean): Set<PlanNode> {
  const found = new Set<PlanNode>();
  for (const node of plan.nodes.toReversed()) {
    if (isEnd(node) || found.has(node)) node.inputs.forEach((input) => isBarrier(input) || found.add(input));
  }
  return found;
}

/** A consumer group is told what has been delivered, which only the run's own loop knows. */
export function followsShared(node: PlanNode): boolean {
  return (node.kind === "source" && node.source.shared === true) || node.inputs.some(followsShared);
}

/** How many workers a placement needs. */
export function workersOf(placement: Placement): number {
  return Math.max(...Array.from(placement.values(), ({ width }) => width));
}

export function runsOn({ width }: Place, thread: number): boolean {
  return thread === COORDINATOR ? width === 0 : thread < width;
}
