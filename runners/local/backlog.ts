import { randomUUID } from "node:crypto";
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

/** Keyed by a backlog's id, and the number of a piece or `place`. Each thread can have one backlog of a source. */
export type BacklogTable = StateTable<Place | ReadonlyArray<unknown>>;

/**
 * The rest of a batch that slow steps take a slice at a time. The batch's position is recorded already, so a checkpoint
 * in between must hold these values: it gets them once, and from then on only their count.
 */
export class Backlog {
  readonly split: string;
  readonly #table: BacklogTable;
  #values: ReadonlyArray<unknown>;
  #taken = 0;
  #id: string | undefined;
  #unstorable = false;

  constructor(table: BacklogTable, split: string, values: ReadonlyArray<unknown>) {
    this.#table = table;
    this.split = split;
    this.#values = values;
  }

  /** Those that the checkpoint held. */
  static restore(table: BacklogTable): Backlog[] {
    return [...table.entries()].flatMap(([key, value]) => {
      const [id, part] = key as [string, unknown];
      if (part !== PLACE) return [];
      const { split, pieces, taken } = value as Place;
      const values = Array.from({ length: pieces }, (_, piece) => table.get([id, piece])).flat();
      const backlog = new Backlog(table, split, values);
      backlog.#id = id;
      backlog.#taken = taken;
      return [backlog];
    });
  }

  get size(): number {
    return this.#values.length - this.#taken;
  }

  take(count: number): ReadonlyArray<unknown> {
    const whole = count >= this.#values.length && this.#taken === 0;
    const slice = whole ? this.#values : this.#values.slice(this.#taken, this.#taken + count);
    this.#taken += slice.length;
    if (this.size === 0 && this.#id !== undefined) {
      for (let at = 0; at < this.#values.length; at += PIECE) this.#table.delete([this.#id, at / PIECE]);
      this.#table.delete([this.#id, PLACE]);
    }
    return slice;
  }

  /** Gets ready for a checkpoint. Gives false if the values cannot be saved, so that it has to wait for them. */
  store(): boolean {
    if (this.#id === undefined) {
      if (this.#unstorable) return false;
      this.#values = this.#values.slice(this.#taken);
      this.#taken = 0;
      try {
        encodeValue(this.#values);
      } catch {
        this.#unstorable = true;
        return false;
      }
      this.#id = randomUUID();
      for (let at = 0; at < this.size; at += PIECE) {
        this.#table.set([this.#id, at / PIECE], this.#values.slice(at, at + PIECE));
      }
    }
    const pieces = Math.ceil(this.#values.length / PIECE);
    this.#table.set([this.#id, PLACE], { split: this.split, pieces, taken: this.#taken });
    return true;
  }
}
