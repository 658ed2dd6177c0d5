import { randomInt } from "node:crypto";

/** No row. Real rows count from 1. */
export const NONE = 0;

// A row is four words: the key's hash, the next row of its chain, and 8 bits of flags with a 56-bit offset.
const [HASH, NEXT, LOW, HIGH] = [0, 1, 2, 3];
const PAGE_BITS = 12;
const PAGE_ROWS = 1 << PAGE_BITS;
const SEED = randomInt(2 ** 31);

export function hashOf(text: string): number {
  let hash = SEED;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** A chained hash table from hashes to file offsets, in 20 bytes a row. A row keeps its number until it is removed. */
export class SpillIndex {
  count = 0;
  /** Above every row's number. */
  end = 1;
  readonly #pages: Int32Array[] = [];
  #chains = new Int32Array(64);
  #free = NONE;

  get bytes(): number {
    return this.#pages.length * PAGE_ROWS * 16 + this.#chains.byteLength;
  }

  /** The first row with this hash or, given one, the next. */
  find(hash: number, after: number = NONE): number {
    let row = after === NONE ? this.#chains[hash & (this.#chains.length - 1)] : this.#get(after, NEXT);
    while (row !== NONE && this.#get(row, HASH) !== hash) row = this.#get(row, NEXT);
    return row;
  }

  /** A row that is used again still has its last flags. */
  add(hash: number): number {
    if (++this.count > 1.5 * this.#chains.length) this.#grow();
    const row = this.#free || this.end++;
    if (row >>> PAGE_BITS === this.#pages.length) this.#pages.push(new Int32Array(4 * PAGE_ROWS));
    if (row === this.#free) this.#free = this.#get(row, NEXT);
    this.#set(row, HASH, hash);
    this.#link(row);
    return row;
  }

  remove(row: number): void {
    const chain = this.#get(row, HASH) & (this.#chains.length - 1);
    let before = this.#chains[chain];
    if (before === row) this.#chains[chain] = this.#get(row, NEXT);
    else {
      while (this.#get(before, NEXT) !== row) before = this.#get(before, NEXT);
      this.#set(before, NEXT, this.#get(row, NEXT));
    }
    this.#set(row, NEXT, this.#free);
    this.#free = row;
    this.count--;
  }

  offset(row: number): number {
    return (this.#get(row, HIGH) >>> 8) * 2 ** 32 + (this.#get(row, LOW) >>> 0);
  }

  setOffset(row: number, offset: number): void {
    this.#set(row, LOW, offset | 0);
    this.#set(row, HIGH, (offset / 2 ** 32) << 8 | this.flags(row));
  }

  flags(row: number): number {
    return this.#get(row, HIGH) & 0xff;
  }

  setFlags(row: number, flags: number): void {
    this.#set(row, HIGH, this.#get(row, HIGH) & ~0xff | flags);
  }

  #grow(): void {
    const old = this.#chains;
    this.#chains = new Int32Array(2 * old.length);
    for (let chain = 0; chain < old.length; chain++) {
      for (let row = old[chain], next; row !== NONE; row = next) {
        next = this.#get(row, NEXT);
        this.#link(row);
      }
    }
  }

  #link(row: number): void {
    const chain = this.#get(row, HASH) & (this.#chains.length - 1);
    this.#set(row, NEXT, this.#chains[chain]);
    this.#chains[chain] = row;
  }

  #get(row: number, word: number): number {
    return this.#pages[row >>> PAGE_BITS][(row & (PAGE_ROWS - 1)) << 2 | word];
  }

  #set(row: number, word: number, value: number): void {
    this.#pages[row >>> PAGE_BITS][(row & (PAGE_ROWS - 1)) << 2 | word] = value;
  }
}
