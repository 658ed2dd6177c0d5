import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import * as Semaphore from "effect/Semaphore";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import type { Json } from "../../../core/json.ts";
import type { Batch, SourceReader } from "../../../core/source.ts";
import type { PlannedSource } from "../../../dsl/plan.ts";
import { failingAt } from "../../failures.ts";
import { READ } from "../../local/delivery.ts";
import type { Dataflow } from "../../task/dataflow.ts";
import { laneId } from "../../task/lanes.ts";
import type { Assignment } from "../../threads/messages.ts";
import { eventTimeOf } from "../../watch/headway.ts";
import type { SplitReport } from "../frames.ts";
import type { Setting } from "./setting.ts";

type Reader = SourceReader<unknown, unknown, unknown>;

/** All that the batches of one split have said so far. */
class Progress {
  readonly memory: Map<string, Json>;
  position: unknown;
  done = false;
  readonly #assignment: Assignment;
  readonly #notes = new Map<string, Json>();
  readonly #remember = new Map<string, Json>();
  #count = 0;
  #eventTime: number | undefined;
  #moved = false;

  constructor(assignment: Assignment) {
    this.#assignment = assignment;
    this.memory = new Map(assignment.memory);
    this.position = assignment.from;
  }

  add({ values, position, notes = [], remember = [] }: Batch<unknown, unknown>): void {
    this.position = position;
    this.#moved = true;
    this.#count += values.length;
    this.#eventTime = eventTimeOf(values) ?? this.#eventTime;
    for (const [key, note] of notes) this.#notes.set(key, note);
    for (const [key, value] of remember) {
      this.#remember.set(key, value);
      if (value === null) this.memory.delete(key);
      else this.memory.set(key, value);
    }
  }

  report(): SplitReport {
    const { source, split } = this.#assignment;
    const batch = { position: this.position, notes: [...this.#notes], remember: [...this.#remember] };
    return {
      source,
      split: split.id,
      count: this.#count,
      eventTime: this.#eventTime,
      done: this.done,
      batch: this.#moved ? batch : undefined,
    };
  }
}

/** Reads a task's splits into its steps: bounded ones to their end, endless ones until the epoch is over. */
export const readSplits: (setting: Setting, dataflow: Dataflow) => Effect.Effect<SplitReport[], TailraceError> = Effect
  .fnUntraced(function* ({ plan, order, services, state, retry, post }, dataflow) {
    const turn = Semaphore.makeUnsafe(1);
    const [gave, full] = [Deferred.makeUnsafe<void>(), Deferred.makeUnsafe<void>()];
    const progress = new Map(order.reads.map((assignment) => [assignment, new Progress(assignment)]));
    const sources = [...Map.groupBy(order.reads, ({ source }) => plan.nodes[source] as PlannedSource)];
    const readers = new Map<PlannedSource, Reader>();
    for (const [node] of sources) readers.set(node, yield* services.at(node)(node.source.open));
    const endless = sources.some(([node]) => node.endless);

    const read = (node: PlannedSource, assignment: Assignment): Effect.Effect<void, TailraceError> => {
      const [own, { split }, next] = [progress.get(assignment)!, assignment, dataflow.entrance(node)];
      // A batch and its position count together or not at all, wherever the epoch ends.
      const deliver = (batch: Batch<unknown, unknown>): Effect.Effect<void, TailraceError> =>
        turn.withPermit(Effect.suspend(() => {
          const { values } = batch;
          own.add(batch);
          state.counter(node.id, READ).count += values.length;
          state.meters.of(node.id).given += values.length;
          if (values.length === 0) return Effect.void;
          Deferred.doneUnsafe(gave, Effect.void);
          return Effect.map(
            next.push({ values, origins: values, split: split.id, lane: laneId(node, split.id) }),
            () => {
              if (post.characters >= order.limits.bytes) Deferred.doneUnsafe(full, Effect.void);
            },
          );
        }));
      const reading = retry((progressed) =>
        Effect.suspend(() =>
          Stream.runForEach(
            readers.get(node)!.read(split, own.position, own.memory),
            (batch) => (progressed(), deliver(batch)),
          )
        ).pipe(failingAt({ step: node.id, split: split.id }))
      );
      return Effect.map(reading, () => void (own.done = true));
    };

    const all = Effect.forEach(sources, ([node, assignments]) => {
      const concurrency = endless ? "unbounded" : readers.get(node)!.concurrency ?? 4;
      return Effect.forEach(assignments, (assignment) => read(node, assignment), { concurrency, discard: true });
    }, { concurrency: "unbounded", discard: true });
    // The end of the epoch takes its turn like a batch and keeps it, so it cuts no batch short.
    const epochOver = Effect.all([
      Effect.timeoutOption(Deferred.await(full), order.limits.ms),
      Effect.timeoutOption(Deferred.await(gave), order.limits.quietMs),
    ], { concurrency: 2 }).pipe(Effect.andThen(turn.take(1)));
    yield* endless ? Effect.raceFirst(all, epochOver) : all;
    return Array.from(progress.values(), (own) => own.report());
  });
