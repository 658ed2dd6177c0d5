import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { PlanNode } from "../../dsl/plan.ts";
import type { Chunk } from "../task/consumer.ts";
import { detailFor, pack } from "../threads/parcels.ts";
import { NEWS_KEY, ORDER_KEY, sequenceKey, STATE_KEY, type TaskOrder, writeFrame } from "./frames.ts";
import { Inbound } from "./inbound.ts";
import type { Job, Parked } from "./job.ts";
import type { TripContext } from "./trip_context.ts";

type Work = Effect.Effect<void, TailraceError>;

/** Values that a local run had read and saved, and not yet put through its steps. */
export type Backlog = Array<{ readonly source: PlanNode; readonly chunk: Chunk }>;

/** What a trip wants of its next job. */
export interface Errand extends Pick<TaskOrder, "parked" | "final" | "limits"> {
  /** The splits of each task of stage 0. */
  readonly reads: ReadonlyArray<TaskOrder["reads"]>;
  readonly backlog: Backlog;
  readonly over: ReadonlySet<PlanNode>;
  readonly parkedBefore: ReadonlyArray<Parked>;
}

/** Writes what the tasks of a trip's next job are given: the coordinator's values, their state and their orders. */
export class Orders {
  readonly #run: TripContext;
  readonly #trip: number;
  #inbound: Inbound;
  #sent = 0;

  constructor(run: TripContext, trip: number) {
    this.#run = run;
    this.#trip = trip;
    this.#inbound = this.#newInbound();
  }

  get hasValues(): boolean {
    return !this.#inbound.isEmpty;
  }

  /** So many values wait that some have gone ahead to Spark's driver. */
  get isFull(): boolean {
    return this.#inbound.views.length > 0;
  }

  /** Adds values for one copy of a node. */
  add(node: PlanNode, copy: number, chunk: Chunk): Work {
    return this.#send(this.#inbound, this.#run.layout.widths[this.#trip], node, copy, chunk);
  }

  /** Forgets the values, once a job has taken them. */
  clear(): void {
    this.#inbound = this.#newInbound();
  }

  write({ reads, parked, final, limits, backlog, over, parkedBefore }: Errand): Effect.Effect<Job, TailraceError> {
    return Effect.gen({ self: this }, function* () {
      const { plan, layout, state, states, outlets, watermarks, cluster } = this.#run;
      const job = this.#run.nextJob();
      // A cached table lives only as long as the views that it was made from.
      const inbound = parked ? new Inbound(cluster, `orders_${job}`) : this.#inbound;
      const widths = parked ? [reads.length] : layout.widths[this.#trip].with(0, reads.length);
      const endless = plan.nodes.some((node, at) => layout.places[at]?.trip === this.#trip && node.endless);
      const handouts: Record<number, Json> = {};
      const undivided: number[] = [];
      for (const [index, node] of plan.nodes.entries()) {
        if (layout.places[index]?.trip !== this.#trip) continue;
        const { stage, route } = layout.places[index];
        if (node.kind === "sink") handouts[index] = yield* outlets.handout(node);
        if (route === "range" && (states.has(index) || (endless && !over.has(node)))) undivided.push(index);
        if (parked || node.kind !== "step") continue;
        for (const [copy, page] of states.pages(index, route === "key" ? widths[stage] : 1)) {
          yield* inbound.add({ stage, copy }, widths[stage], STATE_KEY, writeFrame({ stage, copy }, page));
        }
        const watermark = watermarks[plan.nodes.indexOf(node.inputs[0])];
        const values = watermark === undefined ? [] : [node.step.news!({ watermark } as never)];
        for (let copy = 0; copy < widths[stage] && values.length > 0; copy++) {
          yield* this.#send(inbound, widths, node, copy, { values, origins: [] }, NEWS_KEY);
        }
      }
      for (const { source, chunk } of backlog) yield* this.#send(inbound, widths, source, 0, chunk);
      const common = {
        job,
        trip: this.#trip,
        parked,
        final,
        ended: [...state.ended],
        over: Array.from(over, (node) => plan.nodes.indexOf(node)),
        undivided,
        watermarks,
        handouts,
        limits,
      };
      for (const [stage, tasks] of widths.entries()) {
        for (let copy = 0; copy < tasks; copy++) {
          const order: TaskOrder = { ...common, stage, copy, reads: stage === 0 ? reads[copy] : [] };
          yield* inbound.add(order, tasks, ORDER_KEY, JSON.stringify(order));
        }
      }
      yield* inbound.upload();
      const { views } = inbound;
      return parked ? { views, widths, parked: [], parkAs: `parked_${job}` } : { views, widths, parked: parkedBefore };
    });
  }

  #send(to: Inbound, widths: ReadonlyArray<number>, node: PlanNode, copy: number, chunk: Chunk, key?: string): Work {
    const { plan, layout } = this.#run;
    const index = plan.nodes.indexOf(node);
    const address = { stage: layout.places[index]!.stage, copy };
    const frame = writeFrame(address, { kind: "values", node: index, parcel: pack(chunk, detailFor(node, plan)) });
    key ??= sequenceKey(0, { stage: 0, copy: 0 }, this.#sent++);
    return to.add(address, widths[address.stage], key, frame);
  }

  #newInbound(): Inbound {
    return new Inbound(this.#run.cluster, `inbound_${this.#trip}`);
  }
}
