/** After this long without values, a split counts as caught up. It is longer than an epoch on Spark. */
const QUIET_MS = 15_000;

/** The event time of the last of some values, if it has one. */
export function eventTimeOf(values: ReadonlyArray<unknown>): number | undefined {
  const { timestamp, systemTimestamp = timestamp } = Object(values.at(-1));
  return typeof systemTimestamp === "number" && systemTimestamp > 0 ? systemTimestamp : undefined;
}

/** Estimates how far a source has come, from the batches of its splits. */
export class Headway {
  readonly #counts = new Map<string, number>();
  readonly #latest = new Map<string, { readonly eventTime: number; readonly at: number }>();
  #finished = { splits: 0, values: 0 };

  read(split: string, count: number, eventTime: number | undefined, at: number): void {
    this.#counts.set(split, (this.#counts.get(split) ?? 0) + count);
    if (eventTime !== undefined) this.#latest.set(split, { eventTime, at });
  }

  finished(split: string): void {
    this.#finished = {
      splits: this.#finished.splits + 1,
      values: this.#finished.values + (this.#counts.get(split) ?? 0),
    };
    this.#counts.delete(split);
    this.#latest.delete(split);
  }

  /** For a split whose source cannot tell: it is taken to be as large as those that have finished. */
  fractionOf(split: string): number | undefined {
    const { splits, values } = this.#finished;
    return values === 0 ? undefined : Math.min(0.95, (this.#counts.get(split) ?? 0) * splits / values);
  }

  /** While batches wait for the run, their lag grows. */
  lagMs(now: number, isHeldUp: boolean): number | undefined {
    let lag = this.#counts.size > 0 && this.#latest.size === 0 ? undefined : 0;
    for (const { eventTime, at } of this.#latest.values()) {
      if (isHeldUp || now - at < QUIET_MS) lag = Math.max(lag!, (isHeldUp ? now : at) - eventTime);
    }
    return lag;
  }
}
