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

/** When one step last saw each lane. A busy lane whose values are all dropped on the way is idle to that step. */
export class Sightings {
  readonly #now: () => number;
  readonly #seenAt = new Map<string, number>();

  constructor(now: () => number) {
    this.#now = now;
  }

  saw(lane: string | undefined): void {
    if (lane !== undefined && this.#seenAt.has(lane)) this.#seenAt.set(lane, this.#now());
  }

  judge(lanes: ReadonlyArray<Lane>): ReadonlyArray<Lane> {
    const now = this.#now();
    return lanes.map((lane) => {
      if (!this.#seenAt.has(lane.id)) this.#seenAt.set(lane.id, now);
      // Only up to the lane's last turn, so that waiting behind a slow sink does not count.
      const fruitlessMs = (lane.gaveAt ?? -Infinity) - this.#seenAt.get(lane.id)!;
      if (fruitlessMs <= 0) return lane;
      return { id: lane.id, bounded: lane.bounded, idleSince: (lane.idleSince ?? now) - fruitlessMs };
    });
  }
}
