import type { Guarantee } from "../core/sink.ts";
import { nodesOf, type Plan } from "../dsl/plan.ts";
import { passedOver } from "../dsl/steps/decode.ts";
import { READ } from "./local/delivery.ts";
import { SET_ASIDE, WRITTEN } from "./local/outlets.ts";
import type { Tally } from "./state/run_state.ts";
import { SKIPPED } from "./task/error_policy.ts";

/** What a run did. The counts are of this run alone, without the runs that it resumed. */
export interface RunSummary {
  /** `already-finished`: the checkpoint says that the work was done, so nothing was read. */
  readonly outcome: "finished" | "stopped" | "already-finished";
  readonly read: number;
  readonly written: number;
  /** Values that a step failed on, under a policy that goes on. */
  readonly skipped: number;
  /** Dead letters and late events, which went to sinks of their own. */
  readonly setAside: number;
  /** The events that `decode` did not keep, by type. */
  readonly passedOver: Readonly<Record<string, number>>;
  readonly ms: number;
  /** That of the weakest sink; `none` without checkpoints, where a crashed run starts again from the beginning. */
  readonly guarantee: Guarantee | "none";
}

const WEAKEST_FIRST: ReadonlyArray<Guarantee> = ["at-least-once", "idempotent", "exactly-once"];

export function guaranteeOf(plan: Plan): Guarantee {
  return WEAKEST_FIRST.find((level) => nodesOf(plan, "sink").some(({ sink }) => sink.guarantee === level))!;
}

/** What was counted between two tallies. */
export function countsBetween(
  before: Tally["counts"],
  after: Tally["counts"],
): Pick<RunSummary, "read" | "written" | "skipped" | "setAside" | "passedOver"> {
  const added = Object.entries(after).map(([id, counts]) =>
    Object.fromEntries(Object.entries(counts).map(([label, count]) => [label, count - (before[id]?.[label] ?? 0)]))
  );
  const total = (label: string): number => added.reduce((sum, counts) => sum + (counts[label] ?? 0), 0);
  const types = new Map<string, number>();
  for (const [type, count] of added.flatMap(passedOver)) types.set(type, (types.get(type) ?? 0) + count);
  return {
    read: total(READ),
    written: total(WRITTEN),
    skipped: total(SKIPPED),
    setAside: total(SET_ASIDE),
    passedOver: Object.fromEntries(types),
  };
}
