import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { Plan, PlannedStep, PlanNode } from "../../dsl/plan.ts";
import { failingAt } from "../failures.ts";
import type { Chunk, Consumer } from "../task/consumer.ts";
import { openDataflow } from "../task/dataflow.ts";
import type { TaskContext } from "../task/running_step.ts";
import { Exchange } from "./exchange.ts";
import type { Traffic } from "./messages.ts";
import { detailFor, pack, unpack } from "./parcels.ts";
import { COORDINATOR, type Placement, runsOn } from "./placement.ts";
import { Task } from "./task.ts";

export interface HostOptions extends TaskContext {
  readonly thread: number;
  readonly plan: Plan;
  readonly placement: Placement;
  readonly sinks: ReadonlyMap<PlanNode, Consumer>;
  /** Sends to another thread. */
  readonly post: (traffic: Traffic) => void;
  /** Called when a chunk arrives. What it gives is called once the chunk has gone through. */
  readonly onChunk?: (lane: string | undefined) => () => void;
}

/** One thread's part of a plan: its tasks, and the ends of their edges to all others. */
export class Host {
  /** By level. */
  readonly tasks: Map<number, Task> = new Map();
  readonly #options: HostOptions;
  readonly #exchanges = new Map<string, Exchange>();
  readonly #inlets = new Map<PlanNode, Consumer>();
  readonly #endsToCome = new Map<PlanNode, number>();

  constructor(options: HostOptions) {
    this.#options = options;
  }

  open(): Effect.Effect<void, TailraceError> {
    const { thread, plan, placement, sinks } = this.#options;
    const here = plan.nodes.filter((node) => runsOn(placement.get(node)!, thread));
    const copyOf = (node: PlanNode): { index: number; count: number } => ({
      index: Math.max(thread, 0),
      count: Math.max(placement.get(node)!.width, 1),
    });
    const open = Effect.fnUntraced(function* (host: Host, level: number) {
      const own = here.filter((node) => placement.get(node)!.level === level);
      const beyond = plan.nodes.filter((node) =>
        !own.includes(node) && node.inputs.some((input) => own.includes(input))
      );
      // The coordinator tells the workers when a source of theirs has ended.
      const theirSources = plan.nodes.filter((node) => node.kind === "source" && placement.get(node)!.width > 0);
      const targets = thread === COORDINATOR && level === 0 ? [...beyond, ...theirSources] : beyond;
      const exchanges = targets.map((target) => host.#exchangeTo(target, level));
      const exits = new Map(targets.map((target, index) => [target, exchanges[index].consumer]));
      for (const node of own) if (node.kind === "sink") exits.set(node, sinks.get(node)!);
      const steps = own.filter((node): node is PlannedStep => node.kind === "step");
      const dataflow = yield* openDataflow(steps, exits, { ...host.#options, copyOf });
      host.tasks.set(level, new Task(dataflow, exchanges));
      for (const node of own) {
        if (node.kind === "source") host.#inlets.set(node, dataflow.entrance(node));
        else if (host.#farInputs(node).length > 0) host.#inlets.set(node, dataflow.inlet(node));
      }
    });
    const levels = new Set([0, ...here.map((node) => placement.get(node)!.level)]);
    return Effect.forEach(levels, (level) => open(this, level), { discard: true });
  }

  /** Where the values of a source go in, be it read here or by the workers. */
  entrance(source: PlanNode): Consumer {
    return this.#inlets.get(source) ?? this.#exchanges.get(`0 ${this.#options.plan.nodes.indexOf(source)}`)!.consumer;
  }

  receive(traffic: Traffic): void {
    const { from, target, senderLevel } = traffic;
    if (traffic.kind === "taken") return this.#exchanges.get(`${senderLevel} ${target}`)!.taken(from, traffic.appetite);
    const { plan, placement, thread, onChunk } = this.#options;
    const node = plan.nodes[target];
    const inlet = this.#inlets.get(node)!;
    const { chunk, parcel } = traffic;
    const arrived = onChunk?.((chunk ?? parcel)?.lane);
    const work = Effect.suspend(() => {
      if (!chunk && !parcel) return this.#end(node, inlet);
      return inlet.demand() > 0 ? inlet.push(chunk ?? unpack(parcel!)) : Effect.void;
    });
    this.tasks.get(placement.get(node)!.level)!.post(Effect.map(failingAt({ step: node.id })(work), () => {
      arrived?.();
      this.#post({
        kind: "taken",
        from: thread,
        to: from,
        target,
        senderLevel,
        appetite: inlet.appetite?.() ?? Infinity,
      });
    }));
  }

  #post(traffic: Traffic): void {
    if (traffic.to === this.#options.thread) this.receive(traffic);
    else this.#options.post(traffic);
  }

  /** Its inputs that are in another task. */
  #farInputs(node: PlanNode): PlanNode[] {
    const { placement } = this.#options;
    return node.inputs.filter((input) => placement.get(input)!.level !== placement.get(node)!.level);
  }

  #end(node: PlanNode, inlet: Consumer): Effect.Effect<void, TailraceError> {
    if (node.kind === "source") return inlet.end;
    const { placement } = this.#options;
    const { width, route } = placement.get(node)!;
    const inputs = this.#farInputs(node);
    const sendersOf = (input: PlanNode): number =>
      route === "direct" && width > 0 ? 1 : placement.get(input)!.width || 1;
    const left = (this.#endsToCome.get(node) ?? inputs.reduce((sum, input) => sum + sendersOf(input), 0)) - 1;
    this.#endsToCome.set(node, left);
    return left > 0 ? Effect.void : Effect.forEach(inputs, () => inlet.end, { discard: true });
  }

  #exchangeTo(node: PlanNode, senderLevel: number): Exchange {
    const { thread, plan, placement } = this.#options;
    const { width, route } = placement.get(node)!;
    const target = plan.nodes.indexOf(node);
    const toAll = route !== "direct" || node.kind === "source";
    const detail = detailFor(node, plan);
    const exchange = new Exchange({
      route,
      step: node.kind === "step" ? node.step : undefined,
      receivers: width === 0 ? [COORDINATOR] : toAll ? Array.from({ length: width }, (_, index) => index) : [thread],
      send: (to: number, chunk?: Chunk) => {
        const load = chunk === undefined || to === thread ? { chunk } : { parcel: pack(chunk, detail) };
        this.#post({ kind: "data", from: thread, to, target, senderLevel, ...load });
      },
      meter: this.#options.state.meters.of(node.id),
      paced: this.#leadsToSlowStep(node),
    });
    this.#exchanges.set(`${senderLevel} ${target}`, exchange);
    return exchange;
  }

  #readersOf(node: PlanNode): PlanNode[] {
    return this.#options.plan.nodes.filter((other) =>
      other.inputs.includes(node) && !(other.kind === "sink" && other.aside)
    );
  }

  #leadsToSlowStep(node: PlanNode): boolean {
    if (node.kind === "step" && (node.step.shape === "async" || node.step.waitsForEnd)) return !node.step.waitsForEnd;
    return this.#readersOf(node).some((reader) => this.#leadsToSlowStep(reader));
  }
}
