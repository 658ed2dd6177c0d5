import type { KeyedState, StepContext } from "../step.ts";
import { Agenda, type Appointment } from "./agenda.ts";
import { someValue } from "./timed_step.ts";

/** A key's timer. The one without a name is the key's expiry. */
export type TimerId = readonly [key: unknown, name: string | null];

/** When it fires, and where it stands in the agenda: putting a timer off, as most values do, adds nothing there. */
type Setting = readonly [at: number, listedAt: number];

/** The timers of one clock. A key's timers for one moment fire in the order of their names, and its expiry last. */
export class Timers {
  readonly #table: KeyedState<Setting>;
  readonly #agenda: Agenda<TimerId>;

  constructor(context: StepContext, name: string) {
    const table = this.#table = context.state<Setting>(name, { compound: true });
    this.#agenda = new Agenda(function* (): Iterable<Appointment<TimerId>> {
      for (const [id, [, listedAt]] of table.entries()) yield [listedAt, id as TimerId];
    }, ([, a], [, b]) => a !== null && (b === null || a < b));
  }

  get(id: TimerId): number | undefined {
    return this.#table.get(id)?.[0];
  }

  set(id: TimerId, at: number): void {
    const listedAt = this.#table.get(id)?.[1] ?? Infinity;
    this.#table.set(id, [at, Math.min(at, listedAt)]);
    if (at < listedAt) this.#agenda.add(at, id);
  }

  cancel(id: TimerId): void {
    this.#table.delete(id);
  }

  isEmpty(): boolean {
    return !someValue(this.#table.entries(), () => true);
  }

  /** No timer fires before this. */
  nextAt(): number {
    return this.#agenda.nextAt();
  }

  /** Takes out, in order, the timers that are due by `time`. */
  *takeDue(time: number): Iterable<Appointment<TimerId>> {
    for (const [listedAt, id] of this.#agenda.takeDue(time)) {
      const setting = this.#table.get(id);
      if (setting?.[1] !== listedAt) continue;
      this.#table.delete(id);
      if (setting[0] > listedAt) this.set(id, setting[0]);
      else yield [listedAt, id];
    }
  }
}
