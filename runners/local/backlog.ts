import { encodeValue } from "../state/codec.ts";
import type { StateTable } from "../state/table.ts";

const PIECE = 256;
const PLACE = "place";

interface Place {
  readonly split: string;
  readonly pieces: number;
  /** How many of the pieces' values have gone on. */
  readonly taken: number;
}

/**
 * The rest of a batch that slow steps take a slice at a time. The batch's position is recorded already, so a checkpoint
 * in between must hold these values: it gets them once, and from then on only their count.
 */
export class Backlog {
  readonly #table: StateTable<Place | ReadonlyArray<unknown>>;
  #values: ReadonlyArray<unknown> = [];
  #taken = 0;
  #unstorable = false;
  split = "";

  constructor(table: StateTable<Place | ReadonlyArray<unknown>>) {
    this.#table = table;
  }

  get size(): number {
    return this.#values.length - this.#taken;
  }

  hold(split: string, values: ReadonlyArray<unknown>): void {
    this.split = split;
    this.#values = values;
    this.#taken = 0;
    this.#unstorable = false;
  }

  take(count: number): ReadonlyArray<unknown> {
    const whole = count >= this.#values.length && this.#taken === 0;
    const slice = whole ? this.#values : this.#values.slice(this.#taken, this.#taken + count);
    this.#taken += slice.length;
    if (this.size === 0) {
      this.hold(this.split, []);
      if (this.#table.size > 0) this.#table.clear();
    }
    return slice;
  }

  /** Gets ready for a checkpoint. Gives false if the values cannot be saved, so that it has to wait for them. */
  store(): boolean {
    if (this.size === 0) return true;
    if (this.#table.size === 0) {
      if (this.#unstorable) return false;
      this.hold(this.split, this.#values.slice(this.#taken));
      try {
        encodeValue(this.#values);
      } catch {
        this.#unstorable = true;
        return false;
      }
      for (let at = 0; at < this.size; at += PIECE) this.#table.set(at / PIECE, this.#values.slice(at, at + PIECE));
    }
    this.#table.set(PLACE, { split: this.split, pieces: Math.ceil(this.#values.length / PIECE), taken: this.#taken });
    return true;
  }

  /** Takes up what the checkpoint held. */
  restore(): void {
    const place = this.#table.get(PLACE) as Place | undefined;
    if (place === undefined) return;
    this.hold(place.split, Array.from({ length: place.pieces }, (_, index) => this.#table.get(index)).flat());
    this.#taken = place.taken;
  }
}
