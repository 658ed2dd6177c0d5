import { TailraceError, usageError } from "../../core/errors.ts";
import { millisOf } from "./options.ts";

/** `processing` is the machine's clock. `event` is the watermark. */
export type TimeDomain = "processing" | "event";

/** A timer that has come due. */
export interface Timer {
  readonly name: string;
  readonly at: number;
  readonly domain: TimeDomain;
}

/** One key of a `stateful` step, for the length of one call. What the call asks for happens only if it succeeds. */
export interface KeyContext<K, S> {
  readonly key: K;
  /** Assign to it, or change it in place. */
  state: S;
  /** The time of the value or timer in hand. A value's is its event time if the step has one, else `now`. */
  readonly time: number;
  /** The machine's clock, in epoch milliseconds. */
  readonly now: number;
  /** Forgets the key's state. Its timers stay. */
  clear(): void;
  /** Calls `onTimer` when the machine's clock reaches `at`. It replaces the key's timer of that name. */
  setTimer(at: number | Date, name?: string): void;
  /** Calls `onTimer` when the watermark reaches `at`. It replaces the key's timer of that name. */
  setEventTimer(at: number | Date, name?: string): void;
  /** Cancels the key's timer of that name, if it has one. */
  cancelTimer(name?: string): void;
}

const DEFAULT_TIMER = "timer";

/** A {@link KeyContext} that notes what a call does. */
export class Visit<K, S> implements KeyContext<K, S> {
  readonly key: K;
  readonly time: number;
  readonly now: number;
  /** What is to become of the stored state. Reading counts as writing, as the state may be changed in place. */
  outcome: "untouched" | "written" | "cleared" = "untouched";
  /** By name; undefined cancels. */
  timers: Map<string, Timer | undefined> | undefined;
  readonly #read: (key: K, afresh: boolean) => S;
  #state: S | undefined;

  constructor(key: K, time: number, now: number, read: (key: K, afresh: boolean) => S) {
    this.key = key;
    this.time = time;
    this.now = now;
    this.#read = read;
  }

  get state(): S {
    if (this.outcome !== "written") this.state = this.#read(this.key, this.outcome === "cleared");
    return this.#state as S;
  }

  set state(state: S) {
    this.#state = state;
    this.outcome = "written";
  }

  clear(): void {
    this.outcome = "cleared";
  }

  setTimer(at: number | Date, name?: string): void {
    this.#set("processing", at, name);
  }

  setEventTimer(at: number | Date, name?: string): void {
    this.#set("event", at, name);
  }

  cancelTimer(name = DEFAULT_TIMER): void {
    (this.timers ??= new Map()).set(name, undefined);
  }

  #set(domain: TimeDomain, time: number | Date, name = DEFAULT_TIMER): void {
    if (typeof name !== "string") throw usageError("A timer's name must be text", "Give the time first, then the name");
    const at = millisOf(time);
    if (at === undefined) {
      const problem = `A timer cannot be set for ${String(time)}`;
      throw new TailraceError({ kind: "data", problem, hint: "Give epoch milliseconds or a Date" });
    }
    (this.timers ??= new Map()).set(name, { name, at, domain });
  }
}
