import { isDeepStrictEqual } from "node:util";
import * as Effect from "effect/Effect";
import * as Queue from "effect/Queue";
import * as Scope from "effect/Scope";
import * as Exit from "effect/Exit";
import * as Stream from "effect/Stream";
import { type TailraceError, usageError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { Batch, SourceReader, Split, SplitMemory } from "../../core/source.ts";
import type { PlannedSource } from "../../dsl/plan.ts";
import { failingAt } from "../failures.ts";
import type { Retry } from "../retry.ts";
import type { RunState } from "../state/run_state.ts";
import type { StateTable } from "../state/table.ts";
import type { Consumer } from "../task/consumer.ts";
import { laneId } from "../task/lanes.ts";
import { eventTimeOf, Headway } from "../watch/headway.ts";
import type { SourceStatus } from "../watch/watcher.ts";
import { Activity } from "./activity.ts";
import { Delivery } from "./delivery.ts";
import { type Action, type Mailbox, WAITING_BATCHES } from "./mailbox.ts";
import { RememberedBySplit } from "./split_memory.ts";

/** What the feeds of one run share. */
export interface FeedContext {
  readonly state: RunState;
  readonly mailbox: Mailbox;
  readonly retry: Retry;
  readonly now: () => number;
  readonly away: Away | undefined;
  /** Called when there is something new to save. */
  readonly progressed: (urgent?: boolean) => void;
}

/** Reads a source's splits on other threads, which report each batch to {@link Feed.recordAway}. */
export interface Away {
  readonly readers: number;
  /** `alone`: the source's splits follow each other, so one thread must read them all. */
  read(split: Split<unknown>, from: unknown, memory: SplitMemory, alone: boolean): Effect.Effect<void, TailraceError>;
  /** Waits until all that was read has gone through every step, so that nothing read later can overtake it. */
  readonly settle: Action;
}

type BatchFacts = Omit<Batch<unknown, unknown>, "values">;
type SplitProgress = { readonly at: unknown } | "done";

/**
 * Reads one source into the dataflow, round after round. Reader fibers only post actions: all bookkeeping happens in
 * the run's loop, so a position is recorded exactly when its batch has gone through.
 */
export class Feed {
  readonly #node: PlannedSource;
  readonly #reader: SourceReader<unknown, unknown, unknown>;
  readonly #next: Consumer;
  readonly #run: FeedContext;
  readonly #splits: StateTable<{ readonly index: number; readonly spec: unknown }>;
  readonly #positions: StateTable<SplitProgress>;
  readonly #notes: StateTable<Json>;
  readonly #memory: StateTable<Json>;
  readonly #readers = Scope.makeUnsafe("parallel");
  readonly #delivery: Delivery;
  readonly #activities = new Map<string, Activity>();
  readonly #unacknowledged = new Map<string, unknown>();
  readonly #headway = new Headway();
  #splitCount = 0;
  ended = false;
  /** It knows its splits, so that `lanes` is complete. */
  started = false;

  constructor(node: PlannedSource, reader: SourceReader<unknown, unknown, unknown>, next: Consumer, run: FeedContext) {
    this.#node = node;
    this.#reader = reader;
    this.#next = next;
    this.#run = run;
    if (run.away === undefined) run.state.meters.of(node.id).room += WAITING_BATCHES + 1;
    this.#splits = run.state.table(node.id, "splits");
    this.#positions = run.state.table(node.id, "positions");
    this.#notes = run.state.table(node.id, "notes");
    this.#memory = run.state.table(node.id, "memory");
    this.#delivery = new Delivery(node, next, run.state, (split) => {
      this.#activityOf(split).gaveAt = run.now();
      run.progressed();
    });
  }

  /** Starts reading: the saved splits if the run is resumed, else those that the source lists. */
  start(): Action {
    return Effect.gen({ self: this }, function* () {
      yield* Effect.addFinalizer(() => Scope.close(this.#readers, Exit.void));
      if (this.#run.state.ended.has(this.#node.id) || this.#next.demand() === 0) return yield* this.#end();
      this.#delivery.restore();
      const { away } = this.#run;
      // What the checkpoint held goes first, and the loop takes an action only when no feed is behind.
      if (away && this.isBehind()) {
        yield* this.#fork(this.#post(() => Effect.andThen(away.settle, this.#startReading())));
      } else yield* this.#startReading();
    });
  }

  #startReading(): Action {
    return Effect.gen({ self: this }, function* () {
      const saved = [...this.#splits.entries()].sort(([, a], [, b]) => a.index - b.index);
      this.#splitCount = saved.length;
      if (saved.length > 0) this.#reader.resumed?.();
      if (saved.length === 0) yield* this.#startRound(yield* this.#locate(this.#reader.splits));
      else yield* this.#readAll(saved.map(([id, { spec }]) => ({ id: id as string, spec })));
      if (this.#findsSplits()) yield* this.#fork(this.#findSplits());
    });
  }

  /** Stops reading if nothing downstream wants more. */
  stopIfUnwanted(): Action {
    return !this.ended && this.isUnwanted() ? this.#end() : Effect.void;
  }

  isUnwanted(): boolean {
    return this.#next.demand() <= 0;
  }

  /** Whether a part of the last batch has yet to go through. No other batch may be delivered before it. */
  isBehind(): boolean {
    return !this.ended && this.#delivery.isBehind();
  }

  /** Delivers the next slice of the last batch. */
  catchUp(): Action {
    return this.#delivery.catchUp();
  }

  /**
   * Another thread has begun to deliver a batch. No checkpoint is taken before it has dealt with all of it. Gives false
   * for a batch that changes nothing.
   */
  recordAway(split: string, batch: BatchFacts, count: number, eventTime?: number): boolean {
    const hasValues = count > 0;
    if (hasValues) this.#headway.read(split, count, eventTime, this.#run.now());
    this.#deliveredAway(split);
    const isNews = this.#record(split, batch, new RememberedBySplit(this.#memory, split), hasValues);
    if (hasValues) this.#activityOf(split).beganElsewhere();
    return isNews;
  }

  /** The batch that was recorded last has gone through, since the next has begun or the split has ended. */
  #deliveredAway(split: string): void {
    const progress = this.#positions.get(split);
    if (this.#run.away && typeof progress === "object") this.#unacknowledged.set(split, progress.at);
  }

  /** Tells the source how far the sinks have committed. */
  acknowledge(): Action {
    if (this.#reader.acknowledge === undefined || this.#unacknowledged.size === 0) return Effect.void;
    const positions = new Map(this.#unacknowledged);
    this.#unacknowledged.clear();
    return this.#run.retry(() => this.#locate(this.#reader.acknowledge!(positions)));
  }

  readyForCheckpoint(): boolean {
    return this.ended || this.#delivery.readyForCheckpoint();
  }

  /** The splits that are being read. */
  lanes(): ReadonlyArray<Activity> {
    return [...this.#activities.values()];
  }

  status(): SourceStatus {
    const { id, endless } = this.#node;
    if (endless) {
      const lagMs = this.#headway.lagMs(this.#run.now(), this.#run.state.meters.of(id).held > 0);
      return { id, endless, fraction: undefined, lagMs };
    }
    const begun = this.#underWay().flatMap(([split, at]) =>
      at === undefined ? [] : [this.#reader.fractionOf?.(split, at) ?? this.#headway.fractionOf(split.id) ?? NaN]
    );
    const done = begun.reduce((sum, part) => sum + Math.min(part, 1), this.#splitCount - this.#activities.size);
    const fraction = this.ended ? 1 : done / this.#splitCount;
    return { id, endless, fraction: Number.isNaN(fraction) ? undefined : fraction, lagMs: undefined };
  }

  /** How many records its splits have yet to give, if the source can tell. */
  behind(): Effect.Effect<number, TailraceError> | undefined {
    return this.started ? this.#reader.behind?.(this.#underWay()) : undefined;
  }

  #underWay(): Array<readonly [Split<unknown>, unknown]> {
    return [...this.#activities.keys()].flatMap((id) => {
      const [saved, progress] = [this.#splits.get(id), this.#positions.get(id)];
      return saved && progress !== "done" ? [[{ id, spec: saved.spec }, progress?.at] as const] : [];
    });
  }

  #activityOf(split: string): Activity {
    if (!this.#activities.has(split)) {
      this.#activities.set(split, new Activity(laneId(this.#node, split), this.#run.now));
    }
    return this.#activities.get(split)!;
  }

  #findsSplits(): boolean {
    return this.#node.endless && this.#reader.findSplitsEveryMs !== undefined;
  }

  #startRound(splits: ReadonlyArray<Split<unknown>>): Action {
    for (const { id, spec } of splits) {
      if (this.#splits.has(id)) {
        return usageError(`${this.#node.id} lists the split ${id} twice`, "Give each its own id");
      }
      this.#splits.set(id, { index: this.#splitCount++, spec });
    }
    this.#run.progressed();
    return this.#readAll(splits);
  }

  #readAll(splits: ReadonlyArray<Split<unknown>>): Action {
    const { concurrency: wanted = 4 } = this.#reader;
    const concurrency = this.#node.endless
      ? "unbounded"
      : wanted === 1
      ? 1
      : Math.max(wanted, this.#run.away?.readers ?? 1);
    for (const { id } of splits) if (this.#positions.get(id) !== "done") this.#activityOf(id);
    this.started = true;
    const reading = Effect.forEach(splits, (split) => this.#read(split), { concurrency, discard: true });
    return this.#fork(this.#findsSplits() ? reading : Effect.andThen(reading, this.#post(() => this.#endRound())));
  }

  #read(split: Split<unknown>): Effect.Effect<void, TailraceError> {
    const progress = this.#positions.get(split.id);
    if (progress === "done") return Effect.void;
    let position = progress?.at;
    const memory = new RememberedBySplit(this.#memory, split.id);
    const activity = this.#activityOf(split.id);
    const meter = this.#run.state.meters.of(this.#node.id);
    const here = failingAt({ step: this.#node.id, split: split.id });
    const readOn = (progressed: () => void): Effect.Effect<void, TailraceError> =>
      Effect.suspend(() => {
        activity.stir();
        return Stream.runForEach(this.#reader.read(split, position, memory), (batch) => {
          progressed();
          if (batch.values.length > 0) {
            activity.batchRead();
            meter.held++;
          }
          position = batch.position;
          memory.emitted(batch.remember ?? []);
          return this.#post(() => this.#deliver(split.id, batch, memory));
        });
      }).pipe(here);
    // A split must hold event time back until its last values have arrived.
    const arrived = this.#node.endless ? this.#run.away?.settle : undefined;
    const alone = !this.#node.endless && this.#reader.concurrency === 1;
    const reading = this.#run.away?.read(split, position, memory, alone).pipe(here) ??
      this.#run.retry(readOn, this.#node);
    const attributes = { source: this.#node.id, split: split.id };
    return Effect.andThen(
      this.#node.endless ? reading : Effect.withSpan(reading, "tailrace.read", { attributes }),
      this.#post(() =>
        Effect.map(arrived ?? Effect.void, () => {
          this.#deliveredAway(split.id);
          this.#advance(split.id, "done");
        })
      ),
    );
  }

  #deliver(split: string, batch: Batch<unknown, unknown>, memory: RememberedBySplit): Action {
    const { values, position, urgent } = batch;
    if (!this.#record(split, batch, memory, values.length > 0 || urgent === true)) return Effect.void;
    if (values.length > 0) this.#headway.read(split, values.length, eventTimeOf(values), this.#run.now());
    return this.#delivery.begin(split, values, () => {
      if (values.length > 0) {
        this.#activityOf(split).batchDelivered();
        this.#run.state.meters.of(this.#node.id).held--;
      }
      // A step that has had enough has left the rest of the batch unread.
      if (this.isUnwanted()) return;
      this.#unacknowledged.set(split, position);
      this.#run.progressed(urgent);
    });
  }

  /** Gives false for a batch that changes nothing. */
  #record(split: string, batch: BatchFacts, memory: RememberedBySplit, matters: boolean): boolean {
    const { position, notes = [], remember = [] } = batch;
    const progress = { at: position };
    const idle = !matters && notes.length === 0 && remember.length === 0;
    if (idle && isDeepStrictEqual(progress, this.#positions.get(split))) return false;
    for (const [key, note] of notes) this.#notes.set(key, note);
    memory.delivered(remember);
    this.#advance(split, progress);
    return true;
  }

  #advance(split: string, progress: SplitProgress): void {
    this.#positions.set(split, progress);
    if (progress === "done") {
      this.#activities.delete(split);
      this.#headway.finished(split);
    }
    this.#run.progressed();
  }

  #endRound(): Action {
    const notes = new Map(this.#notes.entries()) as Map<string, Json>;
    if (this.#reader.nextRound === undefined || notes.size === 0) return this.#end();
    return Effect.flatMap(this.#run.retry(() => this.#locate(this.#reader.nextRound!(notes))), (splits) => {
      if (splits.length === 0) return this.#end();
      for (const table of [this.#splits, this.#positions, this.#notes, this.#memory]) table.clear();
      this.#splitCount = 0;
      return Effect.andThen(this.#run.away?.settle ?? Effect.void, Effect.suspend(() => this.#startRound(splits)));
    });
  }

  #findSplits(): Effect.Effect<void, TailraceError> {
    const add = (splits: ReadonlyArray<Split<unknown>>): Action => {
      const found = splits.filter(({ id }) => !this.#splits.has(id));
      return found.length === 0 ? Effect.void : this.#startRound(found);
    };
    return this.#run.retry(() => this.#locate(this.#reader.splits)).pipe(
      Effect.flatMap((splits) => this.#post(() => add(splits))),
      Effect.andThen(Effect.sleep(this.#reader.findSplitsEveryMs!)),
      Effect.forever,
    );
  }

  #end(): Action {
    this.ended = true;
    this.#run.state.ended.add(this.#node.id);
    this.#run.progressed();
    return Effect.andThen(Scope.close(this.#readers, Exit.void), this.#next.end);
  }

  #post(action: () => Action): Effect.Effect<void> {
    return Effect.asVoid(Queue.offer(this.#run.mailbox, Effect.suspend(() => this.ended ? Effect.void : action())));
  }

  /** A failure queues up behind the batches that were read before it. */
  #fork(work: Effect.Effect<void, TailraceError>): Action {
    const reported = Effect.catch(this.#locate(work), (error) => this.#post(() => error));
    return Effect.asVoid(Effect.forkIn(reported, this.#readers));
  }

  #locate<A>(effect: Effect.Effect<A, TailraceError>): Effect.Effect<A, TailraceError> {
    return failingAt({ step: this.#node.id })(effect);
  }
}
