import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import type { Split, SplitMemory } from "../../core/source.ts";
import type { CrewContext } from "../local/crew.ts";
import type { Assignment } from "../threads/messages.ts";
import type { SplitReport, TaskOrder } from "./frames.ts";

/** Starting a worker costs about as much as reading a small split, so a task takes several where there are many. */
export const SPLITS_PER_TASK = 8;

/** What an epoch's tasks may send, each and in all. Spark's driver takes results of 1 GB by default. */
const [TASK_BYTES, EPOCH_BYTES] = [64 << 20, 512 << 20];
/** A source may need longer than an epoch to find its next value, or its error. So one quiet epoch in a few waits. */
const [QUIET_EPOCHS, QUIET_MS] = [6, 30_000];

interface Asked {
  readonly source: number;
  readonly split: Split<unknown>;
  from: unknown;
  readonly memory: SplitMemory;
  readonly done: Deferred.Deferred<void>;
}

/** The splits that the feeds have asked Spark to read. An endless one stays from job to job. */
export class Reads {
  readonly #context: CrewContext;
  readonly #asked = new Map<string, Asked>();
  #quietEpochs = 0;
  askedAt = -Infinity;

  constructor(context: CrewContext) {
    this.#context = context;
  }

  get size(): number {
    return this.#asked.size;
  }

  /** Ends when a job has read the split to its end. */
  ask(source: number, split: Split<unknown>, from: unknown, memory: SplitMemory): Effect.Effect<void> {
    return Effect.suspend(() => {
      const done = Deferred.makeUnsafe<void>();
      this.#asked.set(`${source} ${split.id}`, { source, split, from, memory, done });
      this.askedAt = this.#context.now();
      this.#context.progressed();
      return Deferred.await(done);
    });
  }

  /** The splits of each task of the next job. Endless ones all run at once, so they get no more tasks than `copies`. */
  shareOut(copies: number): Assignment[][] {
    const all = Array.from(this.#asked.values(), ({ source, split, from, memory }) => ({
      source,
      split,
      from,
      memory: [...memory.entries()],
    }));
    return [...Map.groupBy(all, ({ source }) => this.#context.plan.nodes[source].endless)].flatMap(([endless, own]) => {
      const waves = endless ? 1 : Math.ceil(own.length / SPLITS_PER_TASK / copies);
      const tasks = Math.min(own.length, waves * copies);
      return Array.from({ length: tasks }, (_, task) => own.filter((_, index) => index % tasks === task));
    });
  }

  /** The limits of the next epoch. One quiet task would hold the others up, so only a single one waits. */
  nextLimits(ms: number, tasks: number): TaskOrder["limits"] {
    const waits = tasks === 1 && ++this.#quietEpochs % QUIET_EPOCHS === 0;
    return { ms, bytes: Math.min(TASK_BYTES, EPOCH_BYTES / Math.max(tasks, 1)), quietMs: waits ? QUIET_MS : 0 };
  }

  record({ source, split, count, eventTime, done, batch }: SplitReport): void {
    const key = `${source} ${split}`;
    const asked = this.#asked.get(key)!;
    if (count > 0) this.#quietEpochs = 0;
    if (batch) {
      asked.from = batch.position;
      this.#context.feeds.get(this.#context.plan.nodes[source])!.recordAway(split, batch, count, eventTime);
    }
    if (!done) return;
    this.#asked.delete(key);
    Deferred.doneUnsafe(asked.done, Effect.void);
  }
}
