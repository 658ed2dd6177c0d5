import { usageError } from "../../core/errors.ts";
import { synchronous } from "../eventually.ts";
import type { StepContext } from "../step.ts";
import { type KeyContext, type TimeDomain, type Timer, Visit } from "./key_context.ts";
import { apartFromTheValue, NOTHING, type TimedOperator } from "./timed_step.ts";
import { Timers } from "./timers.ts";

/** What a function of a `stateful` step gives: an array, a generator or nothing. */
export type Outputs<B> = (Iterable<B> & object) | undefined | void;

/** What a `stateful` step does as time passes. */
export interface TimerHandlers<K, S, B> {
  /** Called when a timer is due. When the input ends, those that are left fire at once, and no more are set. */
  readonly onTimer?: (timer: Timer, context: KeyContext<K, S>) => Outputs<B>;
  /** Forgets the state of a key that has had no value for this long. */
  readonly expireAfterMs?: number;
  /** Gets the last state of a key that expires. When the input ends, all keys expire. */
  readonly onExpire?: (state: S, key: K) => Outputs<B>;
}

interface Behaviour<K, A, S> extends TimerHandlers<K, S, unknown> {
  readonly start: () => S;
  readonly onValue: (value: A, context: KeyContext<K, S>) => Outputs<unknown>;
  /** The time of values, and of expiry. */
  readonly domain: TimeDomain;
}

/** Calls the user's functions, and stores the state and timers that they leave. */
export function statefulOperator<K, A, S>(context: StepContext, behaviour: Behaviour<K, A, S>): TimedOperator<A> {
  const { start, onValue, onTimer, onExpire, expireAfterMs, domain } = behaviour;
  const states = context.state<S>("values");
  const timers = { processing: new Timers(context, "timers"), event: new Timers(context, "event timers") };
  let ending = false;

  function read(key: K, afresh: boolean): S {
    if (afresh) return start();
    const state = states.get(key);
    return state !== undefined || states.has(key) ? state as S : start();
  }

  function check(timer: Timer, cause: Timer | undefined): void {
    if (onTimer === undefined) throw usageError("A timer was set, but nothing handles it", "Pass { onTimer }");
    if (timer.domain === "event" && domain !== "event") {
      throw usageError("setEventTimer needs event time", "Pass { time: (value) => ... }, or use setTimer");
    }
    if (timer.name === cause?.name && timer.domain === cause.domain && timer.at <= cause.at) {
      throw usageError(`The timer ${JSON.stringify(timer.name)} would fire for ever`, "Set it again for a later time");
    }
  }

  function store(visit: Visit<K, S>, cause?: Timer): void {
    const { key, outcome } = visit;
    for (const [name, timer] of visit.timers ?? NOTHING) {
      if (timer && ending) continue;
      if (timer) check(timer, cause);
      if (timer?.domain !== "event" && domain === "event") timers.event.cancel([key, name]);
      if (timer?.domain !== "processing") timers.processing.cancel([key, name]);
      if (timer) timers[timer.domain].set([key, name], timer.at);
    }
    if (outcome === "written") states.set(key, visit.state);
    else if (outcome === "cleared") states.delete(key);
    if (expireAfterMs === undefined) return;

    const expiry = [key, null] as const;
    if (!states.has(key)) return timers[domain].cancel(expiry);
    const before = timers[domain].get(expiry);
    // A timer does not keep a key alive, but a state that it brings back must expire too.
    if (cause && before !== undefined) return;
    timers[domain].set(expiry, Math.max(visit.time + expireAfterMs, before ?? -Infinity));
  }

  function* fire(clock: TimeDomain, upTo: number): Iterable<unknown> {
    for (const [at, [id, name]] of timers[clock].takeDue(upTo)) {
      const key = id as K;
      if (name === null) {
        const state = states.get(key) as S;
        states.delete(key);
        yield* gathered(onExpire?.(state, key));
        continue;
      }
      const timer = { name, at, domain: clock };
      const visit = new Visit(key, at, context.now(), read);
      const outputs = gathered(onTimer?.(timer, visit));
      store(visit, timer);
      yield* outputs;
    }
  }

  function take(key: K, value: A, time: number, now: number, watermark: number): Iterable<unknown> {
    const visit = new Visit(key, time, now, read);
    const outputs = gathered(onValue(value, visit));
    store(visit);
    const overdue = watermark > -Infinity && timers.event.nextAt() <= watermark;
    return overdue ? [...outputs, ...apartFromTheValue(fire("event", watermark))] : outputs;
  }

  function* catchUpAndTake(key: K, value: A, time: number, now: number, watermark: number): Iterable<unknown> {
    yield* apartFromTheValue(fire("processing", now));
    yield* take(key, value, time, now, watermark);
  }

  return {
    lateFrom: (time) => time + 1,
    add(key, value, time, watermark) {
      const now = domain === "event" ? context.now() : time;
      return (timers.processing.nextAt() <= now ? catchUpAndTake : take)(key as K, value, time, now, watermark);
    },
    nextAt: () => timers.event.nextAt(),
    advance: (watermark) => fire("event", watermark),
    dueAt: () => timers.processing.nextAt(),
    wake: () => fire("processing", context.now()),
    *end() {
      ending = true;
      // The clock of the expiries comes last, so that the other's timers still find their state.
      if (domain === "event") yield* fire("processing", Infinity);
      yield* fire(domain, Infinity);
    },
    owes: () => (onTimer ?? onExpire) !== undefined && !(timers.processing.isEmpty() && timers.event.isEmpty()),
  };
}

/** Runs a generator to its end, so that a call that fails gives nothing and can be tried again. */
function gathered(outputs: Outputs<unknown>): ReadonlyArray<unknown> {
  if (Array.isArray(outputs)) return outputs;
  if (synchronous(outputs) === undefined) return NOTHING;
  if (typeof outputs === "object" && outputs !== null && Symbol.iterator in outputs) return [...outputs];
  throw usageError("The function did not return its outputs as a list", "Return an array, a generator or nothing");
}
