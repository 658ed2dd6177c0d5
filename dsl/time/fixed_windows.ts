import { synchronous } from "../eventually.ts";
import type { StepContext } from "../step.ts";
import { Agenda, type Appointment } from "./agenda.ts";
import { apartFromTheValue, NOTHING, someValue, type TimedOperator } from "./timed_step.ts";
import { windowed, type WindowSettings } from "./window_result.ts";

/** Windows of one size that start at regular times. */
export interface Grid {
  readonly sizeMs: number;
  readonly slideMs: number;
  readonly offsetMs: number;
}

interface Window<S> {
  readonly state: S;
  readonly fired: boolean;
}

type WindowId = readonly [key: unknown, end: number];

/** Tumbling and sliding windows: one entry for each key and window. */
export function fixedWindows<A, S>(
  context: StepContext,
  settings: WindowSettings<A, S>,
  { sizeMs, slideMs, offsetMs }: Grid,
): TimedOperator<A> {
  const { aggregator, latenessMs } = settings;
  const windows = context.state<Window<S>>("windows", { compound: true });
  const open = new Agenda(() => ends(false));
  const lingering = new Agenda(() => ends(true));

  function* ends(fired: boolean): Iterable<Appointment<unknown>> {
    if (fired && latenessMs === 0) return;
    for (const [id, window] of windows.entries()) {
      const [key, end] = id as WindowId;
      if (window.fired === fired) yield [end, key];
    }
  }

  const firstEndAfter = (time: number): number =>
    (Math.floor((time - offsetMs - sizeMs) / slideMs) + 1) * slideMs + offsetMs + sizeMs;

  const resultFor = ([key, end]: WindowId, state: S, update: boolean): unknown =>
    windowed(settings, { key, start: end - sizeMs, end }, state, update);

  function fire(id: WindowId): unknown {
    const { state, fired } = windows.get(id)!;
    if (latenessMs === 0) {
      windows.delete(id);
      return resultFor(id, state, false);
    }
    if (!fired) {
      windows.set(id, { state, fired: true });
      lingering.add(id[1], id[0]);
    }
    // A copy, because late values go on changing the state.
    return resultFor(id, aggregator.merge(aggregator.initial(), state), fired);
  }

  function* fireAll(ids: ReadonlyArray<WindowId>): Iterable<unknown> {
    for (const id of ids) yield fire(id);
  }

  function* advance(watermark: number): Iterable<unknown> {
    for (const [end, key] of open.takeDue(watermark)) yield fire([key, end]);
    for (const [end, key] of lingering.takeDue(watermark - latenessMs)) windows.delete([key, end]);
  }

  return {
    lateFrom: (time) => firstEndAfter(time) + latenessMs,
    add(key, value, time, watermark) {
      let overdue: WindowId[] | undefined;
      for (let end = firstEndAfter(time); end - sizeMs <= time; end += slideMs) {
        const id = [key, end] as const;
        const window = windows.get(id);
        const state = synchronous(aggregator.add(window ? window.state : aggregator.initial(), value));
        windows.set(id, { state, fired: window?.fired ?? false });
        if (end <= watermark) (overdue ??= []).push(id);
        else if (window === undefined) open.add(end, key);
      }
      return overdue ? apartFromTheValue(fireAll(overdue)) : NOTHING;
    },
    nextAt: () => Math.min(open.nextAt(), lingering.nextAt() + latenessMs),
    advance,
    *end() {
      if (context.endless) return yield* advance(Infinity);
      for (const [id, { state }] of windows.entries()) yield resultFor(id as WindowId, state, false);
    },
    owes: () => someValue(windows.entries(), (window) => !window.fired),
  };
}
