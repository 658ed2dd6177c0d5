import { Block, type JavaObject } from "./model.ts";
import { joinLong } from "./scalars.ts";

/** A cursor over what an object's classes wrote themselves, as their `readObject` methods would read it. */
export class CustomData {
  readonly #object: JavaObject;
  readonly #contents: ReadonlyArray<unknown>;
  #index = 0;
  #used = 0;

  constructor(object: JavaObject) {
    this.#object = object;
    this.#contents = object.custom ?? [];
  }

  /** A signed integer of 1, 2 or 4 bytes. */
  signed(width: number): number {
    const block = this.#contents[this.#index];
    if (!(block instanceof Block) || block.start + this.#used + width > block.end) this.#fail();
    let at = block.start + this.#used;
    const end = at + width;
    let value = block.bytes[at++] << 24 >> 24;
    while (at < end) value = value << 8 | block.bytes[at++];
    this.#used += width;
    if (end === block.end) this.#index++, this.#used = 0;
    return value;
  }

  int(): number {
    return this.signed(4);
  }

  long(): number | bigint {
    return joinLong(this.int(), this.int());
  }

  skip(bytes: number): this {
    for (let left = bytes; left > 0; left--) this.signed(1);
    return this;
  }

  item(): unknown {
    const item = this.#contents[this.#index++];
    return item === undefined || item instanceof Block ? this.#fail() : item;
  }

  /** The items before the one that marks their end. */
  until(isEnd: (item: unknown) => boolean): unknown[] {
    const items: unknown[] = [];
    for (let item = this.item(); !isEnd(item); item = this.item()) items.push(item);
    return items;
  }

  /** The last items, which must be as many as the class declared. */
  rest(count: number): unknown[] {
    const items = this.#contents.slice(this.#index);
    if (items.length !== count || items.some((item) => item instanceof Block)) this.#fail();
    return items;
  }

  /** Gives back what was read, unless data is left over. */
  finish<A>(value: A): A {
    return this.#index === this.#contents.length ? value : this.#fail();
  }

  #fail(): never {
    return this.#object.fail("holds other data than its class writes");
  }
}
