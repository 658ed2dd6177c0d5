import type { Plan, PlannedStep, PlanNode } from "../../dsl/plan.ts";
import { followsShared, mustStayHome } from "../threads/placement.ts";

/** Where a node runs on Spark. */
export interface SparkPlace {
  readonly trip: number;
  /** Its stage in the trip. Stage 0 reads the sources, and a shuffle comes before each other. */
  readonly stage: number;
  /** How values from another stage reach its copies. */
  readonly route: "key" | "spread" | "range";
  /** For a `range` route: the earlier stage that learns the ranges and deals the values out. */
  readonly dealer?: number;
}

/**
 * A plan, divided between the coordinator and Spark. A trip is all that one Spark job can do: from the sources or the
 * coordinator, through any shuffles, back to the coordinator. It is plain data, with nodes by their index in the plan.
 */
export interface Layout {
  /** `null` for a node that runs in the coordinator. */
  readonly places: ReadonlyArray<SparkPlace | null>;
  /** For each node, the last trip that it is in or comes after; -1 if there is none. */
  readonly after: ReadonlyArray<number>;
  /** For each trip, the number of tasks in each stage. That of stage 0 depends on the splits. */
  readonly widths: ReadonlyArray<ReadonlyArray<number>>;
}

interface Draft {
  readonly trip: number;
  readonly level: number;
  /** 0 for the coordinator. */
  readonly width: number;
  /** What the nearest `copies` step upstream has asked for. */
  readonly wish: number | undefined;
  /** Each id's events are in one task, in order. */
  readonly wholeIds: boolean;
}

export function layoutOf(plan: Plan, copies: number): Layout {
  const drafts = draftsOf(plan, copies);
  const away = plan.nodes.filter((node) => drafts.get(node)!.width > 0);
  const trips = Math.max(-1, ...away.map((node) => drafts.get(node)!.trip)) + 1;
  const stages = Array.from({ length: trips }, (_, trip) => {
    const wanted = away.filter((node) => drafts.get(node)!.trip === trip).flatMap((node) => {
      const { level, width } = drafts.get(node)!;
      return routeOf(node) === "range" ? [{ level: level - 1, width }, { level, width }] : [{ level, width }];
    });
    const distinct = new Map([{ level: 0, width: copies }, ...wanted].map((one) => [`${one.level} ${one.width}`, one]));
    return [...distinct.values()].sort((a, b) => a.level - b.level);
  });
  return {
    places: plan.nodes.map((node) => {
      const { trip, level, width } = drafts.get(node)!;
      if (width === 0) return null;
      const stageAt = (at: number): number => stages[trip].findIndex((one) => one.level === at && one.width === width);
      const route = routeOf(node);
      return { trip, stage: stageAt(level), route, dealer: route === "range" ? stageAt(level - 1) : undefined };
    }),
    after: plan.nodes.map((node) => drafts.get(node)!.trip),
    widths: stages.map((all) => all.map(({ width }) => width)),
  };
}

/** Whether a step sets the watermark of an endless input. Its state and its timers stay in the coordinator. */
export function isClock(node: PlanNode): node is PlannedStep {
  return node.kind === "step" && node.step.watchesLanes === true && node.endless;
}

function routeOf(node: PlanNode): SparkPlace["route"] {
  return node.kind !== "step" ? "spread" : node.step.key ? "key" : node.step.order ? "range" : "spread";
}

function draftsOf(plan: Plan, copies: number): Map<PlanNode, Draft> {
  const drafts = new Map<PlanNode, Draft>();
  const staying = mustStayHome(plan);
  // The step that a clock drives gets one watermark an epoch, and that only on Spark.
  for (const node of [...staying]) node.inputs.filter(isClock).forEach((clock) => staying.add(clock));

  function draft(node: PlanNode): Draft {
    const inputs = node.inputs.map((input) => drafts.get(input)!);
    const step = node.kind === "step" ? node.step : undefined;
    const wish = step?.copies ?? inputs.find((input) => input.wish !== undefined)?.wish;
    const home = { trip: Math.max(-1, ...inputs.map(({ trip }) => trip)), level: 0, width: 0, wish, wholeIds: true };
    if (staying.has(node)) return home;
    if (node.kind === "source") {
      return node.source.resumable === false || node.source.shared ? home : { ...home, trip: 0, width: copies };
    }
    const [first] = inputs;
    if (node.kind === "sink") {
      const { inTasks } = node.sink;
      return inTasks && !node.aside && (first.wholeIds || !inTasks.needsWholeIds) ? first : home;
    }

    const { key, order, single, keyIsId } = node.step;
    // Values that have come home leave again only if the user asks for it.
    const leaves = inputs.some(({ width }) => width > 0) ? step!.copies !== 1 : (step!.copies ?? 1) > 1;
    if (!leaves || (single && !order) || followsShared(node)) return home;
    const wholeIds = inputs.length === 1 && first.wholeIds;
    const together = inputs.every((input) =>
      (["trip", "level", "width"] as const).every((by) => input[by] === first[by])
    );
    if (together && !key && !order && step!.copies === undefined) return { ...first, wish, wholeIds };
    const trip = Math.max(...inputs.map((input) => input.trip + (input.width === 0 ? 1 : 0)));
    const level = Math.max(0, ...inputs.map((input) => input.trip === trip ? input.level : 0)) + (order ? 2 : 1);
    const width = (wish ?? 1) > 1 ? wish! : copies;
    return { trip, level, width, wish, wholeIds: wholeIds && !order && (!key || keyIsId === true) };
  }

  for (const node of plan.nodes) drafts.set(node, draft(node));
  return drafts;
}
