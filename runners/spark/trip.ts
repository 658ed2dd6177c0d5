import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { PlannedSink, PlanNode } from "../../dsl/plan.ts";
import type { Away } from "../local/feed.ts";
import type { Consumer } from "../task/consumer.ts";
import { unpack } from "../threads/parcels.ts";
import { router } from "../threads/router.ts";
import { type Parked, runJob } from "./job.ts";
import type { Layout } from "./layout.ts";
import { type Backlog, Orders } from "./orders.ts";
import { Reads, SPLITS_PER_TASK } from "./reads.ts";
import type { Results } from "./results.ts";
import type { TripContext } from "./trip_context.ts";

type Work = Effect.Effect<void, TailraceError>;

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
  readonly #orders: Orders;
  #backlog: Backlog = [];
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
    this.#orders = new Orders(run, index);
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
    return Math.max(this.#endless && this.#orders.isFull ? -Infinity : wanted, rested);
  }

  wake(): Work {
    return Effect.suspend(() => this.dueAt() <= this.#run.now() ? this.#advance() : Effect.void);
  }

  /** Before a checkpoint: takes the coordinator's values through. If it is `final`, steps with state are drained. */
  flush(final: boolean): Work {
    return Effect.suspend(() => {
      const drains = final && this.#nodes.some((node) => this.#run.states.has(this.#indexOf(node)));
      const needed = this.#endless && (drains || this.#orders.hasValues);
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
      (!this.#endless && this.#orders.hasValues);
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
          return Effect.forEach(sending, ({ share, copy }) => this.#orders.add(node, copy, share), DISCARD);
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

  /** Runs the job that is next, if any is needed. A stop cancels one that has none of the coordinator's values to save. */
  #advance(purpose: "read" | "flush" | "final" = "read"): Work {
    return Effect.gen({ self: this }, function* () {
      const parking = this.#parks() && !this.#isOver();
      const reads = purpose === "read" ? this.#reads.shareOut(this.#widths[0]) : [];
      if (this.#backlog.length > 0 && reads.length === 0) reads.push([]);
      const unended = this.#nodes.some((node) => this.#placeOf(node)!.stage > 0 && !this.#run.state.ended.has(node.id));
      if (reads.length > 0 || (unended && !parking)) {
        const mustFinish = this.#endless && (purpose !== "read" || this.#orders.hasValues || this.#isOver());
        const job = yield* this.#orders.write({
          reads,
          parked: parking,
          final: purpose === "final",
          limits: this.#reads.nextLimits(this.#run.epochMs, reads.length),
          backlog: this.#backlog,
          over: this.#over,
          parkedBefore: this.#parked,
        });
        const running = runJob(this.#run.cluster, job);
        const results = yield* mustFinish
          ? running
          : Effect.raceFirst(running, Effect.as(this.#run.stopped, undefined));
        if (!parking) this.#orders.clear();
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

  #indexOf(node: PlanNode): number {
    return this.#run.plan.nodes.indexOf(node);
  }

  #placeOf(node: PlanNode): Layout["places"][number] {
    return this.#run.layout.places[this.#indexOf(node)];
  }
}

const DISCARD = { discard: true } as const;
