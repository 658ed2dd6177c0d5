import type { Lane } from "../../dsl/step.ts";

/** Whether a split that is being read has anything to give. Time spent waiting for a slow run is not idle time. */
export class Activity implements Lane {
  readonly id: string;
  readonly bounded = false;
  readonly #now: () => number;
  #batchesUnderWay = 0;
  #quietSince: number;
  #beganAt: number | undefined;
  gaveAt: number | undefined;

  constructor(id: string, now: () => number) {
    this.id = id;
    this.#now = now;
    this.#quietSince = now();
  }

  get idleSince(): number | undefined {
    return this.#batchesUnderWay > 0 ? undefined : this.#quietSince;
  }

  batchRead(): void {
    this.#batchesUnderWay++;
  }

  batchDelivered(): void {
    this.#batchesUnderWay--;
    this.stir();
  }

  /** Another thread has begun on a batch, so what the one before it gave for this thread has arrived. */
  beganElsewhere(): void {
    if (this.#batchesUnderWay === 0) this.gaveAt = this.#beganAt;
    this.#beganAt = this.#now();
    this.stir();
  }

  /** It was not quiet of its own accord until now: its server was away, say. */
  stir(): void {
    this.#quietSince = this.#now();
  }
}
