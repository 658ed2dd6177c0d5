import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { PlannedSink, PlanNode } from "../../dsl/plan.ts";
import type { CrewContext } from "../local/crew.ts";
import type { Away } from "../local/feed.ts";
import type { Chunk, Consumer } from "../task/consumer.ts";
import { detailFor, pack, unpack } from "../threads/parcels.ts";
import { router } from "../threads/router.ts";
import type { Cluster } from "./cluster.ts";
import { type Content, NEWS_KEY, ORDER_KEY, sequenceKey, STATE_KEY, type TaskOrder, writeFrame } from "./frames.ts";
import { Inbound } from "./inbound.ts";
import { type Job, type Parked, runJob } from "./job.ts";
import type { KeyedStates } from "./keyed_state.ts";
import type { Layout } from "./layout.ts";
import { Reads, SPLITS_PER_TASK } from "./reads.ts";
import type { Results } from "./results.ts";

type Work = Effect.Effect<void, TailraceError>;

/** What the trips of a run share. */
export interface TripContext extends CrewContext {
  readonly cluster: Cluster;
  readonly layout: Layout;
  readonly states: KeyedStates;
  readonly epochMs: number;
  /** Ends when the run is told to stop. */
  readonly stopped: Effect.Effect<void>;
  readonly isStopping: () => boolean;
  /** By the index of each clock whose time has started. */
  readonly watermarks: Readonly<Record<number, number>>;
  readonly nextJob: () => number;
  /** Where a trip's values go into a node: one of the coordinator, of a later trip, or a clock of its own. */
  readonly arrive: (node: PlanNode, trip: number) => Consumer;
  readonly report: (log: Extract<Content, { kind: "log" }>) => Work;
}

/** The feeds ask for splits one by one, and a job should have them all. */
const GATHER_MS = 25;

/**
 * Runs the nodes of one trip as Spark jobs, inside the run's own loop. With endless input each job is an epoch. With
 * bounded input and a shuffle, jobs that read park their output, and one last job takes it through the other stages.
 */
export class Trip {
  readonly #run: TripContext;
  readonly #index: number;
  readonly #nodes: ReadonlyArray<PlanNode>;
  readonly #widths: ReadonlyArray<number>;
  readonly #endless: boolean;
  readonly #reads: Reads;
  readonly #inlets = new Map<PlanNode, Consumer>();
  /** The nodes, in the trip or before it, that will give it nothing more. */
  readonly #over = new Set<PlanNode>();
  readonly #announced = new Set<PlanNode>();
  /** Values that a local run had read and saved, and not yet put through its steps. */
  #backlog: Array<{ readonly source: PlanNode; readonly chunk: Chunk }> = [];
  #inbound: Inbound;
  #sent = 0;
  /** It has had values from the coordinator, and has yet to hand on all that they give. */
  #carrying = false;
  #parked: Parked[] = [];
  #timersAt = Infinity;
  #restedAt = -Infinity;
  #abandoned = false;

  constructor(run: TripContext, index: number) {
    this.#run = run;
    this.#index = index;
    this.#nodes = run.plan.nodes.filter((_, at) => run.layout.places[at]?.trip === index);
    this.#widths = run.layout.widths[index];
    this.#endless = this.#nodes.some((node) => node.endless);
    this.#reads = new Reads(run);
    this.#inbound = this.#newInbound();
    // Saved state can hold timers.
    if (this.#endless) this.#timersAt = run.now();
  }

  /** Where the coordinator's values go into one of its nodes. */
  inlet(node: PlanNode): Consumer {
    if (!this.#inlets.has(node)) this.#inlets.set(node, this.#newInlet(node));
    return this.#inlets.get(node)!;
  }

  away(source: PlanNode): Away {
    const [copies] = this.#widths;
    const writesItself = this.#nodes.every((node) => this.#readersBeyond(node).length === 0);
    return {
      // Without a shuffle, splits go in waves, with a checkpoint after each.
      readers: this.#parks() ? Number.MAX_SAFE_INTEGER : writesItself ? 2 * SPLITS_PER_TASK * copies : copies,
      read: (split, from, memory) => this.#reads.ask(this.#indexOf(source), split, from, memory),
      settle: Effect.suspend(() => this.#backlog.length > 0 ? this.#advance() : Effect.void),
    };
  }

  dueAt(): number {
    if (this.#run.isStopping()) return Infinity;
    // Sources that the coordinator reads itself need their turn between epochs.
    const shares = this.#endless && [...this.#run.feeds.keys()].some((source) => !this.#placeOf(source));
    const rested = this.#restedAt + (shares ? this.#run.epochMs : GATHER_MS);
    const wanted = this.#reads.size > 0 ? this.#reads.askedAt + GATHER_MS : this.#timersAt;
    return Math.max(this.#endless && this.#inbound.views.length > 0 ? -Infinity : wanted, rested);
  }

  wake(): Work {
    return Effect.suspend(() => this.dueAt() <= this.#run.now() ? this.#advance() : Effect.void);
  }

  /** Before a checkpoint: takes the coordinator's values through. If it is `final`, steps with state are drained. */
  flush(final: boolean): Work {
    return Effect.suspend(() => {
      const drains = final && this.#nodes.some((node) => this.#run.states.has(this.#indexOf(node)));
      const needed = this.#endless && (drains || !this.#inbound.isEmpty);
      return needed ? this.#advance(final ? "final" : "flush") : Effect.void;
    });
  }

  /** Asks for an epoch, even if there is nothing to read. */
  hurry(): void {
    this.#timersAt = this.#run.now();
  }

  /** Values are on their way whose source may count as ended or idle already. */
  holdsTimeBack(): boolean {
    return this.#endless && this.#carrying;
  }

  rest(): void {
    this.#restedAt = this.#run.now();
  }

  unsavable(): boolean {
    return this.#abandoned || this.#parked.length + this.#backlog.length > 0 ||
      (!this.#endless && !this.#inbound.isEmpty);
  }

  #newInlet(node: PlanNode): Consumer {
    const feeders = node.kind === "source" ? [node] : node.inputs.filter((input) => !this.#nodes.includes(input));
    const { stage, route } = this.#placeOf(node)!;
    const sharesOf = router(
      route === "key" ? route : "spread",
      node.kind === "step" ? node.step : undefined,
      this.#widths[stage],
    );
    let open = feeders.length;
    return {
      push: (chunk) =>
        Effect.suspend(() => {
          if (node.kind === "source") return Effect.sync(() => void this.#backlog.push({ source: node, chunk }));
          this.#carrying = true;
          const sending = sharesOf(chunk).map((share, copy) => ({ share, copy })).filter(({ share }) =>
            share.values.length
          );
          return Effect.forEach(sending, ({ share, copy }) => this.#send(this.#inbound, node, copy, share), DISCARD);
        }),
      demand: () => Infinity,
      end: Effect.suspend(() => {
        if (--open > 0) return Effect.void;
        for (const feeder of feeders) this.#over.add(feeder);
        for (const own of this.#nodes) {
          if (own.kind !== "source" && own.inputs.every((input) => this.#over.has(input))) this.#over.add(own);
        }
        if (this.#endless) this.hurry();
        return this.#isOver() ? this.#advance() : Effect.void;
      }),
    };
  }

  #send(to: Inbound, node: PlanNode, copy: number, chunk: Chunk, tasks?: number, key?: string): Work {
    const address = { stage: this.#placeOf(node)!.stage, copy };
    const parcel = pack(chunk, detailFor(node, this.#run.plan));
    const frame = writeFrame(address, { kind: "values", node: this.#indexOf(node), parcel });
    key ??= sequenceKey(0, { stage: 0, copy: 0 }, this.#sent++);
    return to.add(address, tasks ?? this.#widths[address.stage], key, frame);
  }

  /** Runs the job that is next, if any is needed. A stop cancels one that has none of the coordinator's values to save. */
  #advance(purpose: "read" | "flush" | "final" = "read"): Work {
    return Effect.gen({ self: this }, function* () {
      const parking = this.#parks() && !this.#isOver();
      const reads = purpose === "read" ? this.#reads.shareOut(this.#widths[0]) : [];
      if (this.#backlog.length > 0 && reads.length === 0) reads.push([]);
      const unended = this.#nodes.some((node) => this.#placeOf(node)!.stage > 0 && !this.#run.state.ended.has(node.id));
      if (reads.length > 0 || (unended && !parking)) {
        const mustFinish = this.#endless && (purpose !== "read" || !this.#inbound.isEmpty || this.#isOver());
        const job = yield* this.#prepare(reads, parking, purpose === "final");
        const running = runJob(this.#run.cluster, job);
        const results = yield* mustFinish
          ? running
          : Effect.raceFirst(running, Effect.as(this.#run.stopped, undefined));
        if (!parking) this.#inbound = this.#newInbound();
        if (results === undefined) return void (this.#abandoned = this.#isOver());
        yield* this.#apply(results);
        this.#backlog = [];
        this.#parked = parking ? [...this.#parked, { table: job.parkAs!, receipts: results.receipts() }] : [];
      } else this.#timersAt = Infinity;
      this.#carrying = false;
      if (!parking) yield* this.#announceEnds();
      this.rest();
      this.#run.progressed(true);
    }).pipe(Effect.scoped);
  }

  #prepare(
    reads: ReadonlyArray<TaskOrder["reads"]>,
    parked: boolean,
    final: boolean,
  ): Effect.Effect<Job, TailraceError> {
    return Effect.gen({ self: this }, function* () {
      const { state, states, outlets, watermarks, cluster } = this.#run;
      const job = this.#run.nextJob();
      // A cached table lives only as long as the views that it was made from.
      const inbound = parked ? new Inbound(cluster, `orders_${job}`) : this.#inbound;
      const widths = parked ? [reads.length] : this.#widths.with(0, reads.length);
      const handouts: Record<number, Json> = {};
      const undivided: number[] = [];
      for (const node of this.#nodes) {
        const [index, { stage, route }] = [this.#indexOf(node), this.#placeOf(node)!];
        if (node.kind === "sink") handouts[index] = yield* outlets.handout(node);
        if (route === "range" && (states.has(index) || (this.#endless && !this.#over.has(node)))) undivided.push(index);
        if (parked || node.kind !== "step") continue;
        for (const [copy, page] of states.pages(index, route === "key" ? widths[stage] : 1)) {
          yield* inbound.add({ stage, copy }, widths[stage], STATE_KEY, writeFrame({ stage, copy }, page));
        }
        const watermark = watermarks[this.#indexOf(node.inputs[0])];
        const values = watermark === undefined ? [] : [node.step.news!({ watermark } as never)];
        for (let copy = 0; copy < widths[stage] && values.length > 0; copy++) {
          yield* this.#send(inbound, node, copy, { values, origins: [] }, undefined, NEWS_KEY);
        }
      }
      for (const { source, chunk } of this.#backlog) yield* this.#send(inbound, source, 0, chunk, widths[0]);
      const common = {
        job,
        trip: this.#index,
        parked,
        final,
        ended: [...state.ended],
        over: Array.from(this.#over, (node) => this.#indexOf(node)),
        undivided,
        watermarks,
        handouts,
        limits: this.#reads.nextLimits(this.#run.epochMs, reads.length),
      };
      for (const [stage, tasks] of widths.entries()) {
        for (let copy = 0; copy < tasks; copy++) {
          const order: TaskOrder = { ...common, stage, copy, reads: stage === 0 ? reads[copy] : [] };
          yield* inbound.add(order, tasks, ORDER_KEY, JSON.stringify(order));
        }
      }
      yield* inbound.upload();
      const { views } = inbound;
      return parked ? { views, widths, parked: [], parkAs: `parked_${job}` } : { views, widths, parked: this.#parked };
    });
  }

  #apply(results: Results): Work {
    return Effect.gen({ self: this }, function* () {
      const { plan, state, states, outlets } = this.#run;
      const receipts = results.receipts();
      this.#timersAt = this.#run.now() +
        receipts.reduce((soonest, { dueInMs }) => Math.min(soonest, dueInMs ?? Infinity), Infinity);
      // Positions come first, so that a clock takes no split that has just given values for idle.
      for (const { splits, counts, readings } of receipts) {
        state.meters.add(readings);
        splits.forEach((report) => this.#reads.record(report));
        for (const [id, labels] of Object.entries(counts)) {
          for (const [label, count] of Object.entries(labels)) state.counter(id, label).count += count;
        }
      }
      for (const content of results.contents()) {
        if (content.kind === "state") states.change(content);
        else if (content.kind === "log") yield* this.#run.report(content);
        else if (content.kind === "values") {
          const inlet = this.#run.arrive(plan.nodes[content.node], this.#index);
          if (inlet.demand() > 0) yield* inlet.push(unpack(content.parcel));
        }
      }
      for (const sink of this.#nodes.filter((node): node is PlannedSink => node.kind === "sink")) {
        const own = receipts.map(({ sinks }) => sinks[this.#indexOf(sink)]).filter((one) => one !== undefined);
        if (own.length > 0) yield* outlets.gather(sink, own);
      }
    });
  }

  #announceEnds(): Work {
    const ending = this.#nodes.filter((node) => this.#over.has(node) && !this.#announced.has(node));
    for (const node of ending) {
      this.#announced.add(node);
      if (node.kind !== "sink") this.#run.state.ended.add(node.id);
    }
    return Effect.forEach(
      ending.flatMap((node) => this.#readersBeyond(node)),
      (next) => this.#run.arrive(next, this.#index).end,
      DISCARD,
    );
  }

  /** A node that reads another twice is listed twice. */
  #readersBeyond(node: PlanNode): PlanNode[] {
    const beyond = this.#run.plan.nodes.filter((other) =>
      !this.#nodes.includes(other) && !(other.kind === "sink" && other.aside)
    );
    return beyond.flatMap((other) => other.inputs.filter((input) => input === node).map(() => other));
  }

  #parks(): boolean {
    return !this.#endless && this.#widths.length > 1;
  }

  #isOver(): boolean {
    return this.#nodes.every((node) => this.#over.has(node));
  }

  #newInbound(): Inbound {
    return new Inbound(this.#run.cluster, `inbound_${this.#index}`);
  }

  #indexOf(node: PlanNode): number {
    return this.#run.plan.nodes.indexOf(node);
  }

  #placeOf(node: PlanNode): Layout["places"][number] {
    return this.#run.layout.places[this.#indexOf(node)];
  }
}

const DISCARD = { discard: true } as const;
