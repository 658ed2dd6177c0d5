import { wholeNumber } from "../options.ts";
import type { Node } from "../pipeline.ts";
import type { Operator, StepContext } from "../step.ts";
import type { WatermarkOptions } from "./options.ts";
import type { Stamped } from "./stamped.ts";

interface Settings {
  readonly disorderMs: number;
  readonly idleMs: number;
  /** The watermark moves with each value. Otherwise it moves only between the batches of a source. */
  readonly perValue: boolean;
}

/** The step that gives each value of `inputs` its time and the watermark, for the keyed step `owner`. */
export function stampNode<A>(
  owner: string,
  inputs: ReadonlyArray<Node>,
  timeOf: (value: A) => number,
  options: WatermarkOptions<never, unknown>,
  unwrap?: (value: A) => unknown,
): Node {
  const { disorderMs = 5000, idleMs = 30_000 } = options;
  const settings = {
    disorderMs: wholeNumber("disorderMs", disorderMs, 0),
    idleMs: idleMs === Infinity ? idleMs : wholeNumber("idleMs", idleMs, 1),
    perValue: !rejoins(inputs),
  };
  const stampWith = (watermark: number, value: A): Stamped<A> => ({ watermark, time: timeOf(value), value });
  const open = (context: StepContext): Operator =>
    context.endless ? stamping(context, timeOf, settings) : { apply: (value: A) => stampWith(-Infinity, value) };
  const name = `${owner}.time`;
  return {
    kind: "step",
    inputs,
    step: { name, onError: options.onError, shape: "one", watchesLanes: true, stampWith, open, unwrap },
  };
}

/** Whether a lane comes in along two paths. One of them then runs a batch ahead, and must not make the other late. */
function rejoins(inputs: ReadonlyArray<Node>, seen = new Set<Node>()): boolean {
  return inputs.some((node) => {
    if (seen.has(node)) return true;
    seen.add(node);
    return !(node.kind === "step" && node.step.regroups) && rejoins(node.inputs, seen);
  });
}

/** Stands for the lane of values that have none. */
const NO_LANE = "";

function stamping<A>(context: StepContext, timeOf: (value: A) => number, settings: Settings): Operator {
  const { disorderMs, idleMs, perValue } = settings;
  const newestByLane = context.state<number>("lanes");
  const reached = context.state<number>("reached");
  const newestOf = (lane: string): number => newestByLane.get(lane) ?? -Infinity;
  let cached: { newest: number; watermark: number } | undefined;
  const current = () =>
    cached ??= { newest: reached.get("newest") ?? -Infinity, watermark: reached.get("watermark") ?? -Infinity };
  /** What holds for the chunk in hand. */
  let chunk: { readonly lane: string; readonly others: number; newest: number } | undefined;

  /** A checkpoint from a cluster can hold a watermark that the keyed step has yet to hear of. */
  let announced = false;
  const owesWatermark = (): boolean => !announced && current().watermark > -Infinity;

  function raise(field: "newest" | "watermark", to: number): boolean {
    if (to <= current()[field]) return false;
    reached.set(field, current()[field] = to);
    return true;
  }

  /** The time of the slowest lane that holds time back, and the earliest moment at which a lane can turn idle. */
  function survey(except?: string): { slowest: number; idleAt: number } {
    const now = context.now();
    let slowest = Infinity;
    let idleAt = Infinity;
    for (const { id, bounded, idleSince = now } of context.lanes()) {
      if (bounded) return { slowest: -Infinity, idleAt: now + idleMs };
      if (id === except || idleSince + idleMs <= now) continue;
      slowest = Math.min(slowest, newestOf(id));
      idleAt = Math.min(idleAt, idleSince + idleMs);
    }
    return { slowest, idleAt };
  }

  const watermarkAt = (slowest: number): number => Math.min(slowest, current().newest) - disorderMs;

  return {
    apply: (value: A): Stamped<A> => {
      const lane = context.lane() ?? NO_LANE;
      if (chunk?.lane !== lane) {
        const others = perValue && lane !== NO_LANE ? survey(lane).slowest : -Infinity;
        chunk = { lane, others, newest: newestOf(lane) };
      }
      const time = timeOf(value);
      if (time > chunk.newest) {
        newestByLane.set(lane, chunk.newest = time);
        raise("newest", time);
      }
      raise("watermark", Math.min(chunk.others, chunk.newest) - disorderMs);
      announced = true;
      return { watermark: current().watermark, time, value };
    },
    dueAt: () => {
      // Straight after a chunk, the rest of its batch may still be coming along the other path.
      const midBatch = !perValue && chunk !== undefined;
      chunk = undefined;
      if (midBatch) return context.now() + 1;
      if (owesWatermark()) return context.now();
      if (watermarkAt(Infinity) <= current().watermark) return Infinity;
      const { slowest, idleAt } = survey();
      return watermarkAt(slowest) > current().watermark ? context.now() : idleAt;
    },
    wake: () => {
      const isNews = owesWatermark() || raise("watermark", watermarkAt(survey().slowest));
      announced = true;
      return isNews ? [{ watermark: current().watermark }] : [];
    },
  };
}
