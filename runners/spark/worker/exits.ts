import * as Effect from "effect/Effect";
import { type TailraceError, usageError } from "../../../core/errors.ts";
import type { Json } from "../../../core/json.ts";
import type { TaskWriter } from "../../../core/sink.ts";
import type { PlannedSink, PlannedStep, PlanNode } from "../../../dsl/plan.ts";
import { failingAt } from "../../failures.ts";
import { sinkConsumer } from "../../local/outlets.ts";
import { encodeValue } from "../../state/codec.ts";
import type { Chunk, Consumer } from "../../task/consumer.ts";
import { detailFor, pack } from "../../threads/parcels.ts";
import { router } from "../../threads/router.ts";
import { type Address, HOME, NEWS_KEY } from "../frames.ts";
import { Sample } from "./ranges.ts";
import type { Setting } from "./setting.ts";

type Work = Effect.Effect<void, TailraceError>;

/** The ways out of a task: its own sinks, later stages and the coordinator. */
export class Exits {
  /** How many values of the sources' own batches went where. A second attempt must give the same. */
  readonly routed: Map<string, number> = new Map();
  readonly #setting: Setting;
  readonly #samples = new Map<PlanNode, Sample>();
  readonly #writers = new Map<PlanNode, TaskWriter<unknown>>();

  constructor(setting: Setting) {
    this.#setting = setting;
  }

  to(node: PlanNode): Consumer {
    const { layout, plan, order } = this.#setting;
    const place = layout.places[plan.nodes.indexOf(node)];
    if (place?.trip !== order.trip) return this.#home(node);
    if (node.kind === "sink") return sinkConsumer(node, this.#setting.state, (values) => this.#write(node, values));
    const { step } = node as PlannedStep;
    const width = layout.widths[order.trip][place.stage];
    if (place.route === "range") {
      const sample = new Sample(step.order!);
      this.#samples.set(node, sample);
      return sending((chunk) => {
        sample.add(chunk.values);
        this.send({ stage: place.dealer!, copy: order.copy % width }, node, chunk);
      });
    }
    const sharesOf = router(place.route, step, width);
    return sending((chunk) =>
      sharesOf(chunk).forEach((share, copy) => this.send({ stage: place.stage, copy }, node, share))
    );
  }

  send(to: Address, node: PlanNode, chunk: Chunk, key?: string): void {
    if (chunk.values.length === 0) return;
    const { plan, post } = this.#setting;
    const index = plan.nodes.indexOf(node);
    if (chunk.split !== undefined) {
      const way = `${index} ${to.copy}`;
      this.routed.set(way, (this.routed.get(way) ?? 0) + chunk.values.length);
    }
    post.send(to, { kind: "values", node: index, parcel: pack(chunk, detailFor(node, plan)) }, key);
  }

  /** Sends the samples, finishes the sinks and gives their receipts. */
  finish(): Effect.Effect<Record<number, Json>, TailraceError> {
    return Effect.gen({ self: this }, function* () {
      const { plan, layout, order, post, retry } = this.#setting;
      for (const [sort, { keys, weight }] of this.#samples) {
        const node = plan.nodes.indexOf(sort);
        const stage = layout.places[node]!.dealer!;
        const sample = { kind: "sample", node, weight, keys: encodeValue(keys) } as const;
        for (let copy = 0; copy < layout.widths[order.trip][stage]; copy++) {
          post.send({ stage, copy }, sample, NEWS_KEY);
        }
      }
      const receipts: Record<number, Json> = {};
      for (const [sink, writer] of this.#writers) {
        receipts[plan.nodes.indexOf(sink)] = yield* retry(() => failingAt({ step: sink.id })(writer.finish));
      }
      return receipts;
    });
  }

  #home(node: PlanNode): Consumer {
    // A `take` needs no more from any one task than it needs in all.
    let wanted = node.kind === "step" && node.step.limits ? Number(node.step.identity) : Infinity;
    const home = sending((chunk) => {
      wanted -= chunk.values.length;
      this.send({ stage: HOME, copy: 0 }, node, chunk);
    });
    return { ...home, demand: () => wanted };
  }

  #write(node: PlannedSink, values: ReadonlyArray<unknown>): Work {
    return Effect.gen({ self: this }, function* () {
      const { services, order, plan, retry } = this.#setting;
      if (!this.#writers.has(node)) {
        const { sink: { inTasks }, untouched, endless } = node;
        if (inTasks === undefined) {
          return yield* usageError(
            "The origin does not give the pipeline's sink",
            "Export the pipeline with its Pipeline.to",
          );
        }
        const context = { untouched, endless, handout: order.handouts[plan.nodes.indexOf(node)] };
        const writer = yield* services.at(node)(Effect.suspend(() => inTasks.open(context)));
        this.#writers.set(node, writer as TaskWriter<unknown>);
      }
      yield* retry(() => failingAt({ step: node.id })(Effect.suspend(() => this.#writers.get(node)!.write(values))));
    });
  }
}

/** The coordinator works out what has ended, so no end travels. */
function consumer(push: Consumer["push"]): Consumer {
  return { push, demand: () => Infinity, end: Effect.void };
}

function sending(send: (chunk: Chunk) => void): Consumer {
  return consumer((chunk) => failingAt({ split: chunk.split })(Effect.sync(() => send(chunk))));
}
