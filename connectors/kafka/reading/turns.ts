/**
 * Lets only a few partitions hold decoded values at once. Without it, each of hundreds would decode a batch and then
 * wait with it for a slow sink.
 */
export class Turns {
  readonly #most: number;
  readonly #holders = new Set<object>();
  readonly #waiting = new Map<object, () => void>();

  constructor(most: number) {
    this.#most = most;
  }

  /** Calls `begin` when it is the owner's turn, in the order of asking, and never within this call. */
  request(owner: object, begin: () => void): void {
    this.#waiting.set(owner, begin);
    this.#grant();
  }

  /** Ends the owner's turn, or its wait for one. */
  release(owner: object): void {
    this.#waiting.delete(owner);
    if (this.#holders.delete(owner)) this.#grant();
  }

  #grant(): void {
    for (const [owner, begin] of this.#waiting) {
      if (this.#holders.size >= this.#most) return;
      this.#waiting.delete(owner);
      this.#holders.add(owner);
      queueMicrotask(begin);
    }
  }
}
