/** An item, and when it is due. */
export type Appointment<T> = readonly [at: number, item: T];

/**
 * An index of what is due when, over a state table that holds the truth. It is built from the table when it is first
 * asked, so it costs nothing while time stands still. A binary heap in two flat arrays: two words for each item.
 */
export class Agenda<T> {
  readonly #times: number[] = [];
  readonly #items: T[] = [];
  readonly #precedes: ((a: T, b: T) => boolean) | undefined;
  #load: (() => Iterable<Appointment<T>>) | undefined;

  /** `precedes` orders items that are due at one time. */
  constructor(load: () => Iterable<Appointment<T>>, precedes?: (a: T, b: T) => boolean) {
    this.#load = load;
    this.#precedes = precedes;
  }

  /** Notes what has just been written to the table. */
  add(at: number, item: T): void {
    if (this.#load !== undefined) return;
    let index = this.#times.length;
    for (let parent; index > 0 && this.#isBefore(at, item, parent = (index - 1) >> 1); index = parent) {
      this.#put(index, this.#times[parent], this.#items[parent]);
    }
    this.#put(index, at, item);
  }

  /** When the first item is due; `Infinity` if there is none. */
  nextAt(): number {
    const load = this.#load;
    if (load !== undefined) {
      this.#load = undefined;
      for (const [at, item] of load()) this.add(at, item);
    }
    return this.#times.length === 0 ? Infinity : this.#times[0];
  }

  /** Takes out, in order, what is due by `time`. That includes what is added meanwhile. */
  *takeDue(time: number): Iterable<Appointment<T>> {
    while (this.nextAt() <= time && this.#times.length > 0) {
      const first = [this.#times[0], this.#items[0]] as const;
      this.#removeFirst();
      yield first;
    }
  }

  #removeFirst(): void {
    const at = this.#times.pop()!;
    const item = this.#items.pop()!;
    const size = this.#times.length;
    if (size === 0) return;
    let index = 0;
    for (let child = 1; child < size; index = child, child = 2 * child + 1) {
      if (child + 1 < size && this.#isBefore(this.#times[child + 1], this.#items[child + 1], child)) child++;
      if (this.#isBefore(at, item, child)) break;
      this.#put(index, this.#times[child], this.#items[child]);
    }
    this.#put(index, at, item);
  }

  #isBefore(at: number, item: T, index: number): boolean {
    const other = this.#times[index];
    return at < other || (at === other && this.#precedes?.(item, this.#items[index]) === true);
  }

  #put(index: number, at: number, item: T): void {
    this.#times[index] = at;
    this.#items[index] = item;
  }
}
