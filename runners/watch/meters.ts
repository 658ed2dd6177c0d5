import * as Effect from "effect/Effect";

/** What one node has done in this run. All of it adds up across threads and tasks, and none is saved. */
export interface Meter {
  taken: number;
  given: number;
  errors: number;
  ms: number;
  /** How many batches or calls wait in its buffer, and how many fit. */
  held: number;
  room: number;
}

/** Meters as plain data, by node id. */
export type Readings = Readonly<Record<string, Meter>>;

/** The id of the meter whose errors are the tries that failed because a server was away. */
export const RETRIES = "";

const zero = (): Meter => ({ taken: 0, given: 0, errors: 0, ms: 0, held: 0, room: 0 });
const FIELDS = Object.keys(zero()) as Array<keyof Meter>;

/** The meters of one thread or task. */
export class Meters {
  readonly #meters = new Map<string, Meter>();

  of(id: string): Meter {
    if (!this.#meters.has(id)) this.#meters.set(id, zero());
    return this.#meters.get(id)!;
  }

  /** What has changed since the last call, for the coordinator to `add`. */
  drain(): Readings {
    return Object.fromEntries(Array.from(this.#meters, ([id, meter]) => {
      const change = { ...meter };
      Object.assign(meter, zero());
      return [id, change];
    }));
  }

  add(readings: Readings): void {
    for (const [id, change] of Object.entries(readings)) {
      for (const field of FIELDS) this.of(id)[field] += change[field];
    }
  }

  /** For a new attempt, which opens new buffers. */
  emptyBuffers(): void {
    for (const meter of this.#meters.values()) meter.held = meter.room = 0;
  }
}

/** Tells `spent` how long some work took, if it succeeds. */
export function timed<A, E>(work: Effect.Effect<A, E>, spent: (ms: number) => void): Effect.Effect<A, E> {
  return Effect.suspend(() => {
    const startedAt = performance.now();
    return Effect.map(work, (result) => (spent(performance.now() - startedAt), result));
  });
}
