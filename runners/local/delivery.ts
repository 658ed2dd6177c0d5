import * as Effect from "effect/Effect";
import type { PlannedSource } from "../../dsl/plan.ts";
import type { RunState } from "../state/run_state.ts";
import type { Consumer } from "../task/consumer.ts";
import { laneId } from "../task/lanes.ts";
import type { Meter } from "../watch/meters.ts";
import { Backlog, type BacklogTable } from "./backlog.ts";
import type { Action } from "./mailbox.ts";

/** The label under which a source counts its values. */
export const READ = "read";

/** Slices for slow steps grow by this factor at most, since a step that was quick on a few values may not be on many. */
const SLICE_GROWTH = 4;

/** Pushes a source's batches into the steps: whole, or a slice at a time where the steps are slow. */
export class Delivery {
  readonly #node: PlannedSource;
  readonly #next: Consumer;
  readonly #table: BacklogTable;
  readonly #read: () => { count: number };
  readonly #onSlice: (split: string) => void;
  readonly #meter: Meter;
  #waiting: Array<{ readonly backlog: Backlog; readonly done?: () => void }> = [];
  #lastSlice = Infinity;

  constructor(node: PlannedSource, next: Consumer, state: RunState, onSlice: (split: string) => void) {
    this.#node = node;
    this.#next = next;
    this.#table = state.table(node.id, "backlog");
    this.#read = () => state.counter(node.id, READ);
    this.#onSlice = onSlice;
    this.#meter = state.meters.of(node.id);
  }

  /** Takes up what the checkpoint held. */
  restore(): void {
    this.#waiting = Backlog.restore(this.#table).map((backlog) => ({ backlog }));
  }

  /** Starts on a batch. `done` is called once all of it has gone through. */
  begin(split: string, values: ReadonlyArray<unknown>, done: () => void): Action {
    if (values.length === 0) return Effect.sync(done);
    this.#waiting.push({ backlog: new Backlog(this.#table, split, values), done });
    return this.catchUp();
  }

  /** Whether a part of a batch has yet to go through. No other batch may be delivered before it. */
  isBehind(): boolean {
    return this.#waiting.length > 0;
  }

  /** Delivers the next slice. */
  catchUp(): Action {
    const [{ backlog, done }] = this.#waiting;
    const { split } = backlog;
    const { appetite } = this.#next;
    const values = backlog.take(appetite ? Math.min(appetite(), this.#lastSlice * SLICE_GROWTH) : Infinity);
    this.#lastSlice = values.length;
    this.#read().count += values.length;
    this.#meter.given += values.length;
    this.#onSlice(split);
    const pushing = this.#next.push({ values, origins: values, split, lane: laneId(this.#node, split) });
    if (backlog.size > 0) return pushing;
    this.#waiting.shift();
    return Effect.map(pushing, () => done?.());
  }

  readyForCheckpoint(): boolean {
    return this.#waiting.every(({ backlog }) => backlog.store());
  }
}
