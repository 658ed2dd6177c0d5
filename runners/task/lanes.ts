import type { PlannedSource, PlanNode } from "../../dsl/plan.ts";
import type { Lane } from "../../dsl/step.ts";

/** The lane of one split. */
export function laneId(source: PlanNode, split: string): string {
  return `${source.id}/${split}`;
}

/** The lanes that can still bring values to a node, given those of each endless source. */
export function lanesInto(
  node: PlanNode,
  ended: ReadonlySet<string>,
  lanesOf: (source: PlannedSource) => ReadonlyArray<Lane>,
): ReadonlyArray<Lane> {
  return node.inputs.flatMap((input): ReadonlyArray<Lane> => {
    if (ended.has(input.id)) return [];
    if (!input.endless) return [{ id: input.id, bounded: true, idleSince: undefined }];
    if (input.kind === "source") return lanesOf(input);
    const upstream = lanesInto(input, ended, lanesOf);
    if (input.kind !== "step" || !input.step.regroups) return upstream;
    const idleSince = upstream.reduce((latest, lane) => Math.max(latest, lane.idleSince ?? Infinity), -Infinity);
    const bounded = upstream.some((lane) => lane.bounded);
    return [{ id: input.id, bounded, idleSince: Number.isFinite(idleSince) ? idleSince : undefined }];
  });
}
