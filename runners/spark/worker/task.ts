import { createHash, randomInt } from "node:crypto";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { asTailraceError, TailraceError } from "../../../core/errors.ts";
import type { PlannedStep, PlanNode } from "../../../dsl/plan.ts";
import type { Step } from "../../../dsl/step.ts";
import { decodeValue } from "../../state/codec.ts";
import { openDataflow } from "../../task/dataflow.ts";
import { unpack } from "../../threads/parcels.ts";
import type { Router } from "../../threads/router.ts";
import { addressOf, contentOf, HOME, NEWS_KEY, type SplitReport, type StateFrame, withStamp } from "../frames.ts";
import { isClock } from "../layout.ts";
import { Exits } from "./exits.ts";
import { rangeRouter, type Sample } from "./ranges.ts";
import { readSplits } from "./reading.ts";
import type { Setting } from "./setting.ts";

type Rows = AsyncIterator<readonly [key: string, frame: string]>;

const STATE_PAGE = 2000;

/** The nodes of a task's stage. */
export function nodesOfTask({ plan, layout, order }: Pick<Setting, "plan" | "layout" | "order">): PlanNode[] {
  return plan.nodes.filter((_, at) =>
    layout.places[at]?.trip === order.trip && layout.places[at].stage === order.stage
  );
}

/** Takes a task's rows and splits through its steps, and ends with its receipt. */
export const runTask: (setting: Setting, rows: Rows) => Effect.Effect<void, TailraceError, Scope.Scope> = Effect
  .fnUntraced(function* (setting, rows) {
    const { plan, layout, order, post, services, state } = setting;
    const widths = layout.widths[order.trip];
    const here = nodesOfTask(setting);
    const steps = here.filter((node) => node.kind === "step");
    const exits = new Exits(setting);
    const newest = new Map(steps.filter(isClock).map((clock) => [clock, stopClock(clock, setting)]));
    const beyond = plan.nodes.filter((node) =>
      !steps.includes(node as PlannedStep) && node.inputs.some((input) => here.includes(input))
    );
    const dataflow = yield* openDataflow(steps, new Map(beyond.map((node) => [node, exits.to(node)])), {
      services,
      state,
      now: Date.now,
      copyOf: (node) => ({ index: order.copy, count: widths[order.stage], brief: node.endless }),
      lanesInto: () => [],
    });
    const farInputs = (node: PlanNode): PlanNode[] => node.inputs.filter((input) => !here.includes(input));
    // Timers reach only the steps whose inlet has been asked for.
    for (const node of steps) if (farInputs(node).length > 0) dataflow.inlet(node);

    let heard = 0;
    const samples: Array<Pick<Sample, "keys" | "weight"> & { node: number }> = [];
    const dealers = new Map<number, Router>();
    const nextRow = Effect.tryPromise({ try: () => rows.next(), catch: (thrown) => asTailraceError(thrown) });
    for (let row; !(row = yield* nextRow).done;) {
      const [key, frame] = row.value;
      const to = addressOf(frame);
      if (to.stage > order.stage || to.stage === HOME) {
        post.pass(key, frame);
        continue;
      }
      if (to.stage !== order.stage || to.copy !== order.copy) return yield* misdelivered();
      const content = contentOf(frame);
      if (content.kind === "stamp") heard = withStamp(heard, content.stamp);
      else if (content.kind === "sample") samples.push({ ...content, keys: decodeValue(content.keys) as unknown[] });
      else if (content.kind === "state") restore(setting, content);
      else if (content.kind === "values") {
        const node = plan.nodes[content.node];
        const chunk = unpack(content.parcel);
        if (here.includes(node)) {
          const inlet = node.kind === "source" ? dataflow.entrance(node) : dataflow.inlet(node);
          if (inlet.demand() > 0) yield* inlet.push(chunk);
          continue;
        }
        const { stage } = layout.places[content.node]!;
        if (!dealers.has(content.node)) {
          const own = samples.filter((sample) => sample.node === content.node);
          const copies = order.undivided.includes(content.node) ? 1 : widths[stage];
          dealers.set(content.node, rangeRouter((node as PlannedStep).step.order!, own, copies));
        }
        // They keep their key, and so their order among values that sort alike.
        dealers.get(content.node)!(chunk).forEach((share, copy) => exits.send({ stage, copy }, node, share, key));
      }
    }

    const splits = yield* readSplits(setting, dataflow);
    yield* dataflow.wake;
    for (const node of steps) {
      const ended = farInputs(node).filter((input) => order.over.includes(plan.nodes.indexOf(input)));
      yield* Effect.forEach(ended, () => dataflow.inlet(node).end, { discard: true });
    }
    yield* dataflow.drain(order.final);
    for (const [clock, lanes] of newest) {
      for (const [lane, { value }] of lanes) {
        exits.send({ stage: HOME, copy: 0 }, clock, { values: [value], origins: [], lane });
      }
    }
    sendChanges(setting);
    const sinks = yield* exits.finish();

    const stamp = order.parked ? stampOfReads(splits, exits.routed) : randomInt(2 ** 47);
    const stage = order.stage + 1;
    for (let copy = 0; copy < (widths[stage] ?? 0); copy++) {
      post.send({ stage, copy }, { kind: "stamp", stamp }, NEWS_KEY);
    }
    const dueAt = dataflow.dueAt();
    const dueInMs = Number.isFinite(dueAt) ? Math.max(0, dueAt - Date.now()) : null;
    const { counts } = state.tally();
    // Its buffers end with it.
    state.meters.emptyBuffers();
    const readings = state.meters.drain();
    post.sendHome({
      kind: "receipt",
      receipt: { stage: order.stage, stamp, heard, counts, readings, splits, sinks, dueInMs },
    });
  });

/** Makes a clock stamp every value with the epoch's watermark. Gives where it notes each lane's newest value. */
function stopClock(
  clock: PlannedStep,
  { plan, order }: Setting,
): Map<string | undefined, { time: number; value: unknown }> {
  const watermark = order.watermarks[plan.nodes.indexOf(clock)] ?? -Infinity;
  const newest = new Map<string | undefined, { time: number; value: unknown }>();
  const { stampWith } = clock.step;
  const open: Step["open"] = ({ lane }) => ({
    apply: (value: never) => {
      const stamped = stampWith!(watermark, value);
      if (stamped.time > (newest.get(lane())?.time ?? -Infinity)) newest.set(lane(), { time: stamped.time, value });
      return stamped;
    },
  });
  Object.assign(clock, { step: { ...clock.step, open } });
  return newest;
}

function restore({ state }: Setting, { section, entries }: StateFrame): void {
  const table = state.liveTables().find((table) => table.section === section)!;
  for (const [key, value] of entries) table.restore({ section, key, value: value! });
}

function sendChanges({ state, plan, post }: Setting): void {
  const tables = state.liveTables();
  state.keyedTables().forEach(({ nodeId, ...about }, index) => {
    const node = plan.nodes.findIndex(({ id }) => id === nodeId);
    const entries: Array<[string, string | null]> = [];
    const send = (): void => post.sendHome({ kind: "state", node, ...about, entries: entries.splice(0) });
    for (const { key, value } of tables[index].changes()) if (entries.push([key, value]) === STATE_PAGE) send();
    if (entries.length > 0) send();
  });
}

/** Two attempts that read the same and routed it alike can stand for each other, however they cut their batches. */
function stampOfReads(splits: ReadonlyArray<SplitReport>, routed: ReadonlyMap<string, number>): number {
  return createHash("sha256").update(JSON.stringify([splits, [...routed].sort()])).digest().readUIntBE(0, 5);
}

function misdelivered(): TailraceError {
  return new TailraceError({
    kind: "failed",
    problem: "A task got a row that is not its own",
    hint: "Write to standard output only through console or process.stdout",
  });
}
