// What is drawn of a plan, whatever the format.
import type { Plan, PlanNode } from "../../dsl/plan.ts";
import { guaranteeOf } from "../../runners/summary.ts";
import { type Place, placementOf } from "../../runners/threads/placement.ts";
import { identityText } from "../checkpoints/text.ts";
import { printable } from "../printable.ts";

export interface Arrow {
  /** The index of a box. */
  readonly from: number;
  readonly label: string | undefined;
  /** It carries what a step sets aside. */
  readonly aside: boolean;
}

export interface Box {
  readonly kind: PlanNode["kind"];
  readonly title: string;
  readonly notes: ReadonlyArray<string>;
  readonly inputs: ReadonlyArray<Arrow>;
}

/** Every box comes after its inputs. */
export interface Drawing {
  readonly boxes: ReadonlyArray<Box>;
  readonly summary: string;
}

/** Without `copies`, shuffles are drawn where a run with several would have them. */
export function drawingOf(plan: Plan, copies: number | undefined): Drawing {
  const placement = placementOf(plan, copies ?? 2);
  const asked = placementOf(plan, copies);
  const boxes = plan.nodes.map((node): Box => ({
    kind: node.kind,
    title: printable(node.id + identityText(connectorOf(node)?.identity)),
    notes: notesOn(node, asked.get(node)!).map(printable),
    inputs: node.inputs.map((input) => {
      const sides = input.kind === "step" ? [...input.sides].filter(([, sink]) => sink === node) : [];
      const label = sides.length > 0
        ? printable(sides.map(([side]) => side).join(", "))
        : exchangeBetween(placement.get(input)!, placement.get(node)!);
      return { from: plan.nodes.indexOf(input), label, aside: sides.length > 0 };
    }),
  }));
  const shuffles = copies === undefined && boxes.some(({ inputs }) => inputs.some(({ label }) => label === SHUFFLE));
  const summary = [
    plan.nodes.some((node) => node.kind === "sink" && node.endless) ? "Endless" : "Bounded",
    guaranteeText(plan),
    ...shuffles ? ["shuffles happen only with several copies"] : [],
  ].join("; ");
  return { boxes, summary };
}

const SHUFFLE = "shuffle by key";

function exchangeBetween(from: Place, to: Place): string | undefined {
  if (to.route === "key") return SHUFFLE;
  if (to.route === "spread") return "spread over copies";
  return from.width > 0 && to.width === 0 ? "gather" : undefined;
}

function connectorOf(node: PlanNode): { readonly identity?: unknown } | undefined {
  return node.kind === "source" ? node.source : node.kind === "sink" ? node.sink : undefined;
}

function notesOn(node: PlanNode, { width }: Place): string[] {
  const copies = width > 0 ? [`${width} copies`] : [];
  if (node.kind === "source") return ["source", node.endless ? "endless" : "bounded", ...copies];
  if (node.kind === "sink") return [node.aside ? "side sink" : "sink", node.sink.guarantee];
  const { identity, key, waitsForEnd } = node.step;
  const notes = [identity !== undefined && String(identity), key && "by key", waitsForEnd && "waits for the end"];
  return [...notes.filter((note) => typeof note === "string"), ...copies];
}

function guaranteeText(plan: Plan): string {
  const sources = plan.nodes.flatMap((node) => node.kind === "source" ? [node.source] : []);
  if (sources.some(({ shared }) => shared)) return "at-least-once, by the consumer group";
  if (sources.some(({ resumable }) => resumable === false)) return "no guarantee, since a source cannot resume";
  return `${guaranteeOf(plan)} with checkpoints`;
}
