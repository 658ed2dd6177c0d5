import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";

/** The most values that a step gathers before it hands them on. */
const CHUNK_SIZE = 8192;

/** Where the values of a chunk come from. Those that a timer or the end of an input set free have neither. */
export interface Provenance {
  readonly split?: string;
  readonly lane?: string;
}

/** Values on their way through a task. */
export interface Chunk extends Provenance {
  readonly values: ReadonlyArray<unknown>;
  /** For each value, the source's value that it came from, so that an error can name the event. */
  readonly origins: ReadonlyArray<unknown>;
}

/** The receiving end of a step or sink. A push returns when the chunk has gone as far as it can: that is backpressure. */
export interface Consumer {
  push(chunk: Chunk): Effect.Effect<void, TailraceError>;
  /** How many more values it can use for sure. At zero it wants none ever again. */
  demand(): number;
  /** How many values it can take without keeping the run long. Absent if no slow step follows. */
  readonly appetite?: () => number;
  /** One of its inputs has ended. */
  readonly end: Effect.Effect<void, TailraceError>;
}

/** Hands everything to each consumer that still wants it. */
export function fanOut(consumers: ReadonlyArray<Consumer>): Consumer {
  if (consumers.length === 1) return consumers[0];
  const slow = consumers.flatMap((next) => next.appetite ?? []);
  return {
    push: (chunk) => Effect.forEach(consumers, (next) => next.demand() > 0 ? next.push(chunk) : Effect.void, DISCARD),
    demand: () => Math.max(...consumers.map((next) => next.demand())),
    appetite: slow.length === 0 ? undefined : () => Math.min(...slow.map((appetite) => appetite())),
    end: Effect.forEach(consumers, (next) => next.end, DISCARD),
  };
}

const DISCARD = { discard: true } as const;

/** Gathers a step's output into chunks that are no larger than the next step wants. */
export class Outbox {
  values: unknown[] = [];
  origins: unknown[] = [];
  readonly #next: Consumer;
  readonly #from: Provenance;

  constructor(next: Consumer, from: Provenance) {
    this.#next = next;
    this.#from = from;
  }

  /** How many more values fit before it must be sent. */
  room(): number {
    return Math.min(this.#next.demand(), CHUNK_SIZE) - this.values.length;
  }

  add(value: unknown, origin: unknown): void {
    this.values.push(value);
    this.origins.push(origin);
  }

  send(): Effect.Effect<void, TailraceError> {
    if (this.values.length === 0) return Effect.void;
    const chunk = { values: this.values, origins: this.origins, split: this.#from.split, lane: this.#from.lane };
    this.values = [];
    this.origins = [];
    return this.#next.push(chunk);
  }
}
