import { SpillFile } from "./spill_file.ts";
import { hashOf, NONE, SpillIndex } from "./spill_index.ts";

/** The last checkpoint has an entry with this key. */
export const SAVED = 1;
/** The next checkpoint must hear of this key. */
export const CHANGED = 2;
/** The entry was deleted, and stays only to tell the next checkpoint so. */
export const DELETED = 4;
const IN_USE = 8;

/** An entry on disk, encoded as in a checkpoint. */
export interface SpilledEntry {
  readonly row: number;
  readonly flags: number;
  readonly key: string;
  readonly value: string;
}

/** The part of a table that is on disk: a log of `key \n value` records, and an index of the current ones. */
export class Spilled {
  readonly #folder: string;
  readonly #tolerated: number;
  readonly #index = new SpillIndex();
  #file: SpillFile;
  #garbage = 0;
  /** The rows flagged CHANGED. A row keeps that flag when it is removed, so that none is listed twice. */
  #changed: number[] = [];

  /** `tolerated` is how many bytes of garbage are never worth a rewrite. */
  constructor(folder: string, tolerated: number) {
    this.#folder = folder;
    this.#tolerated = tolerated;
    this.#file = new SpillFile(folder);
  }

  get count(): number {
    return this.#index.count;
  }

  get indexBytes(): number {
    return this.#index.bytes;
  }

  find(key: string, hash: number = hashOf(key)): SpilledEntry | undefined {
    for (let row = this.#index.find(hash); row !== NONE; row = this.#index.find(hash, row)) {
      const entry = this.#at(row);
      if (entry.key === key) return entry;
    }
  }

  put(key: string, value: string, flags: number): void {
    const hash = hashOf(key);
    const old = this.find(key, hash);
    const offset = this.#file.append(`${key}\n${value}`);
    if (old) this.#discard(old.row);
    const row = old?.row ?? this.#index.add(hash);
    const listed = this.#index.flags(row) & CHANGED;
    if (flags & CHANGED && !listed) this.#changed.push(row);
    this.#index.setOffset(row, offset);
    this.#index.setFlags(row, flags | listed | IN_USE);
  }

  remove(row: number): void {
    this.#discard(row);
    this.#index.setFlags(row, this.#index.flags(row) & CHANGED);
    this.#index.remove(row);
  }

  /** Entries that are put or removed meanwhile do not disturb it. */
  *entries(): Iterable<SpilledEntry> {
    for (let row = 1, end = this.#index.end; row < end; row++) {
      if ((this.#index.flags(row) & (IN_USE | DELETED)) === IN_USE) yield this.#at(row);
    }
  }

  *changes(): Iterable<SpilledEntry> {
    for (const row of this.#changed) if (this.#index.flags(row) & IN_USE) yield this.#at(row);
  }

  saved(): void {
    for (const row of this.#changed) {
      const flags = this.#index.flags(row);
      this.#index.setFlags(row, flags & IN_USE ? IN_USE | SAVED : 0);
      if (flags & DELETED) this.remove(row);
    }
    this.#changed = [];
  }

  /** Once most of the file is garbage, moves the rest to a new one. If that fails, nothing has changed. */
  compact(): void {
    if (this.#garbage <= Math.max(this.#tolerated, this.#file.size / 2)) return;
    const index = this.#index;
    const fresh = new SpillFile(this.#folder);
    const offsets = new Float64Array(index.count);
    try {
      for (let row = 1, at = 0; row < index.end; row++) {
        if (index.flags(row) & IN_USE) offsets[at++] = fresh.append(this.#file.textAt(index.offset(row)));
      }
    } catch (error) {
      fresh.close();
      throw error;
    }
    for (let row = 1, at = 0; row < index.end; row++) {
      if (index.flags(row) & IN_USE) index.setOffset(row, offsets[at++]);
    }
    this.#file.close();
    this.#file = fresh;
    this.#garbage = 0;
  }

  close(): void {
    this.#file.close();
  }

  #discard(row: number): void {
    this.#garbage += this.#file.sizeAt(this.#index.offset(row));
  }

  #at(row: number): SpilledEntry {
    const text = this.#file.textAt(this.#index.offset(row));
    const cut = text.indexOf("\n");
    return { row, flags: this.#index.flags(row), key: text.slice(0, cut), value: text.slice(cut + 1) };
  }
}
