import { synchronous } from "../eventually.ts";
import type { StepContext } from "../step.ts";
import { Agenda, type Appointment } from "./agenda.ts";
import { apartFromTheValue, NOTHING, someValue, type TimedOperator } from "./timed_step.ts";
import { windowed, type WindowSettings } from "./window_result.ts";

// Time is cut into slots as long as the gap. The values of one slot always share a session, and a session is a chain of
// neighbouring slots. So a value touches one entry, in whatever order values come and however many sessions a key has.

/** A key's values in one slot, and those of earlier slots of its session that can no longer change. */
interface Part<S> {
  readonly start: number;
  /** The last value's time plus the gap. */
  readonly end: number;
  readonly state: S;
  /** The watermark has reached `end`. */
  readonly passed: boolean;
  /** A result that covers some of it has been given. */
  readonly fired: boolean;
}

/** Sessions: runs of values that are less than `gapMs` apart. */
export function sessionWindows<A, S>(
  context: StepContext,
  settings: WindowSettings<A, S>,
  gapMs: number,
): TimedOperator<A> {
  const { aggregator, latenessMs } = settings;
  const parts = context.state<Part<S>>("parts", { compound: true });
  // A part's end moves on within its slot. Its appointment stays, and is put off when it comes up too early.
  const open = new Agenda(() => ends(false));
  const lingering = new Agenda(() => ends(true));

  function* ends(passed: boolean): Iterable<Appointment<unknown>> {
    for (const [id, part] of parts.entries()) if (part.passed === passed) yield [part.end, (id as unknown[])[0]];
  }

  const idOf = (key: unknown, end: number): unknown => [key, Math.floor(end / gapMs)];

  function following(key: unknown, part: Part<S>): Part<S> | undefined {
    const next = parts.get(idOf(key, part.end + gapMs));
    return next !== undefined && next.start < part.end ? next : undefined;
  }

  function preceding(key: unknown, part: Part<S>): Part<S> | undefined {
    const previous = parts.get(idOf(key, part.end - gapMs));
    return previous !== undefined && part.start < previous.end ? previous : undefined;
  }

  /** The result of the session that ends with `last`. */
  function resultFor(key: unknown, last: Part<S>): unknown {
    let first = last;
    for (let part: Part<S> | undefined = last; part; part = preceding(key, part)) first = part;
    let state = aggregator.initial();
    let update = false;
    for (let part: Part<S> | undefined = first; part; part = following(key, part)) {
      state = aggregator.merge(state, part.state);
      update ||= part.fired;
    }
    return windowed(settings, { key, start: first.start, end: last.end }, state, update);
  }

  /** Gives the session of `part` if the watermark has passed all of it. */
  function* fireIfPassed(key: unknown, part: Part<S>): Iterable<unknown> {
    for (let next; part.passed && (next = following(key, part));) part = next;
    if (!part.passed) return;
    const result = resultFor(key, part);
    parts.set(idOf(key, part.end), { ...part, fired: true });
    yield result;
  }

  /** Forgets a part that no value can reach any more, or hands it to the next if its session goes on. */
  function retire(key: unknown, part: Part<S>): void {
    const next = following(key, part);
    parts.delete(idOf(key, part.end));
    if (next === undefined) return;
    const state = aggregator.merge(part.state, next.state);
    parts.set(idOf(key, next.end), { ...next, start: part.start, state, fired: part.fired || next.fired });
  }

  function* advance(watermark: number): Iterable<unknown> {
    for (const [at, key] of open.takeDue(watermark)) {
      const part = parts.get(idOf(key, at))!;
      if (part.end > at) {
        open.add(part.end, key);
        continue;
      }
      const passed = { ...part, passed: true };
      parts.set(idOf(key, at), passed);
      lingering.add(at, key);
      yield* fireIfPassed(key, passed);
    }
    for (const [at, key] of lingering.takeDue(watermark - latenessMs)) {
      const part = parts.get(idOf(key, at));
      if (!part?.passed) continue;
      if (part.end > at) lingering.add(part.end, key);
      else retire(key, part);
    }
  }

  return {
    lateFrom: (time) => time + latenessMs + 1,
    add(key, value, time, watermark) {
      const id = idOf(key, time + gapMs);
      const old = parts.get(id);
      const state = synchronous(aggregator.add(old ? old.state : aggregator.initial(), value));
      const start = Math.min(time, old?.start ?? time);
      const end = Math.max(time + gapMs, old?.end ?? -Infinity);
      const part = { start, end, state, passed: end <= watermark, fired: old?.fired ?? false };
      parts.set(id, part);
      if (part.passed !== old?.passed) (part.passed ? lingering : open).add(end, key);
      return part.passed ? apartFromTheValue(fireIfPassed(key, part)) : NOTHING;
    },
    nextAt: () => Math.min(open.nextAt(), lingering.nextAt() + latenessMs),
    advance,
    *end() {
      if (context.endless) return yield* advance(Infinity);
      for (const [id, part] of parts.entries()) {
        const [key] = id as unknown[];
        if (following(key, part) === undefined) yield resultFor(key, part);
      }
    },
    owes: () => someValue(parts.entries(), (part) => !part.passed),
  };
}
