import type { CheckpointChange, CheckpointEntry } from "../../core/checkpoint.ts";
import { Scale } from "../../dsl/size.ts";
import type { KeyedState } from "../../dsl/step.ts";
import { Budget, type Spillable } from "./budget.ts";
import { decodeValue, encodeValue } from "./codec.ts";
import { keyOf, type Slot, slotFrom, slotOf, textOf } from "./slot.ts";
import { CHANGED, DELETED, SAVED, Spilled, type SpilledEntry } from "./spilled.ts";

/** What a cell and its place in the Map take. */
const CELL_BYTES = 160;

/** An entry in memory. It overrules the one on disk, if there is one. */
interface Cell<V> {
  readonly slot: Slot;
  value: V | undefined;
  flags: number;
  /** Zero if the value cannot spill. */
  bytes: number;
  /** How often it has been set, and at which count it is weighed again. */
  sets: number;
  weighAt: number;
}

/**
 * One section of a checkpoint. It knows what has changed since the last save, and moves its entries to disk when the
 * budget says so. Only writing moves entries, so it can be read while a save is under way.
 */
export class StateTable<V> implements KeyedState<V>, Spillable {
  readonly section: string;
  readonly #tracked: boolean;
  readonly #budget: Budget;
  readonly #scale = new Scale();
  readonly #cells = new Map<Slot, Cell<V>>();
  readonly #changed = new Set<Cell<V>>();
  #spilled: Spilled | undefined;
  #size = 0;
  #heldBytes = 0;
  /** A `set` mostly follows a `get` of the same key, and then needs no second search. */
  #lastCell: Cell<V> | undefined;
  #lastSearch: { readonly slot: Slot; readonly found: SpilledEntry | undefined } | undefined;

  /** `tracked` is false in a run without checkpoints. */
  constructor(section: string, tracked: boolean, budget: Budget = new Budget()) {
    this.section = section;
    this.#tracked = tracked;
    this.#budget = budget;
    budget.tables.add(this);
  }

  get size(): number {
    return this.#size;
  }

  get heldBytes(): number {
    return this.#heldBytes;
  }

  get indexBytes(): number {
    return this.#spilled?.indexBytes ?? 0;
  }

  get(key: unknown): V | undefined {
    return this.#valueAt(slotOf(key));
  }

  has(key: unknown): boolean {
    return this.#holds(slotOf(key));
  }

  set(key: unknown, value: V): void {
    const slot = slotOf(key);
    const last = this.#lastCell;
    const cell = last !== undefined && last.slot === slot ? last : this.#cellAt(slot);
    if (this.#tracked && !(cell.flags & CHANGED)) this.#markChanged(cell);
    this.#fill(cell, value);
  }

  delete(key: unknown): void {
    this.#delete(slotOf(key));
  }

  clear(): void {
    for (const slot of this.#slots()) this.#delete(slot);
  }

  /** Gives each entry that is there from start to end once, with its current value. A newer one may be left out. */
  *entries(): Iterable<readonly [unknown, V]> {
    for (const slot of this.#slots()) {
      const value = this.#valueAt(slot);
      if (value !== undefined || this.#holds(slot)) yield [keyOf(slot), value as V];
    }
  }

  restore({ key, value }: CheckpointEntry): void {
    const decoded = decodeValue(value) as V;
    const cell = this.#cellAt(slotOf(decodeValue(key)));
    if (this.#tracked) cell.flags |= SAVED;
    this.#fill(cell, decoded);
  }

  *changes(): Iterable<CheckpointChange> {
    const { section } = this;
    for (const { slot, value, flags } of this.#changed) {
      yield { section, key: textOf(slot), value: flags & DELETED ? null : encodeValue(value) };
    }
    for (const { key, value, flags } of this.#spilled?.changes() ?? []) {
      if (!this.#cells.has(slotFrom(key))) yield { section, key, value: flags & DELETED ? null : value };
    }
  }

  saved(): void {
    for (const cell of this.#changed) {
      if (cell.flags & DELETED) this.#drop(cell);
      else cell.flags = SAVED;
    }
    this.#changed.clear();
    this.#spilled?.saved();
    this.#tidy();
  }

  spill(): void {
    const staying: Cell<V>[] = [];
    this.#lastSearch = undefined;
    for (const cell of this.#cells.values()) {
      const text = cell.bytes === 0 ? undefined : encodedIfPossible(cell.value);
      if (text === undefined) staying.push(cell);
      else {
        this.#spilled ??= new Spilled(this.#budget.spillFolder(), Math.min(this.#budget.bytes, 2 ** 24));
        this.#spilled.put(textOf(cell.slot), text, cell.flags);
      }
    }
    this.#empty();
    for (const cell of staying) {
      cell.bytes = 0;
      this.#cells.set(cell.slot, cell);
      if (cell.flags & CHANGED) this.#changed.add(cell);
    }
    this.#tidy();
  }

  /** Gives back its memory and its file. */
  close(): void {
    this.#empty();
    this.#spilled?.close();
    this.#spilled = this.#lastSearch = undefined;
    this.#size = 0;
    this.#budget.tables.delete(this);
  }

  #valueAt(slot: Slot): V | undefined {
    const cell = this.#lastCell = this.#cells.get(slot);
    if (cell !== undefined) return cell.value;
    const found = this.#search(slot);
    return found && !(found.flags & DELETED) ? decodeValue(found.value) as V : undefined;
  }

  #holds(slot: Slot): boolean {
    const entry = this.#cells.get(slot) ?? this.#search(slot);
    return entry !== undefined && !(entry.flags & DELETED);
  }

  #search(slot: Slot): SpilledEntry | undefined {
    if (this.#spilled === undefined) return undefined;
    if (this.#lastSearch?.slot !== slot) this.#lastSearch = { slot, found: this.#spilled.find(textOf(slot)) };
    return this.#lastSearch.found;
  }

  /** The keys in memory are noted first, since they can move to disk. One on disk keeps its row until it is deleted. */
  *#slots(): Iterable<Slot> {
    const spilled = this.#spilled;
    if (spilled === undefined) return yield* Array.from(this.#cells.keys());
    const first = new Set(this.#cells.keys());
    yield* first;
    if (this.#spilled !== spilled) return;
    for (const found of spilled.entries()) {
      const slot = slotFrom(found.key);
      this.#lastSearch = { slot, found };
      if (!first.has(slot)) yield slot;
      if (this.#spilled !== spilled) return;
    }
  }

  /** The cell for a key, which is flagged DELETED if the table has no such entry. */
  #cellAt(slot: Slot): Cell<V> {
    let cell = this.#cells.get(slot);
    if (cell !== undefined) return cell;
    const found = this.#search(slot);
    const flags = found ? found.flags & (SAVED | DELETED) : DELETED;
    if (found && flags & DELETED) this.#removeSpilled(found);
    this.#cells.set(slot, cell = { slot, value: undefined, flags, bytes: 0, sets: 0, weighAt: 0 });
    return cell;
  }

  #fill(cell: Cell<V>, value: V): void {
    const sameWeight = typeof value === "number" && typeof cell.value === "number";
    cell.value = value;
    if (cell.flags & DELETED) {
      cell.flags &= ~DELETED;
      this.#size++;
    }
    if (!sameWeight && ++cell.sets >= cell.weighAt) this.#weigh(cell);
  }

  /** A value of many parts is weighed only now and then, or one that grows in place would take quadratic time. */
  #weigh(cell: Cell<V>): void {
    const scale = this.#scale;
    const weight = CELL_BYTES + (typeof cell.slot === "string" ? 2 * cell.slot.length : 0) + scale.weigh(cell.value);
    const bytes = scale.opaque ? 0 : Math.ceil(weight);
    // Nobody knows when the last view of a buffer goes, so it counts until the table is empty.
    this.#charge(bytes - cell.bytes + scale.pinned);
    cell.bytes = bytes;
    cell.weighAt = cell.sets + Math.min(cell.sets, scale.parts >> 2);
    this.#budget.enforce();
  }

  #delete(slot: Slot): void {
    if (!this.#holds(slot)) return;
    const cell = this.#cellAt(slot);
    const found = this.#search(slot);
    if (found) this.#removeSpilled(found);
    this.#size--;
    if (cell.flags & SAVED) {
      cell.value = undefined;
      cell.flags |= DELETED;
      cell.sets = 0;
      this.#markChanged(cell);
      this.#weigh(cell);
    } else this.#drop(cell);
    if (found) this.#tidy();
  }

  #markChanged(cell: Cell<V>): void {
    cell.flags |= CHANGED;
    this.#changed.add(cell);
  }

  #removeSpilled({ row }: SpilledEntry): void {
    this.#spilled!.remove(row);
    this.#lastSearch = undefined;
  }

  #drop(cell: Cell<V>): void {
    this.#cells.delete(cell.slot);
    this.#changed.delete(cell);
    this.#lastCell = undefined;
    this.#charge(-cell.bytes);
    if (this.#cells.size === 0 && this.#heldBytes > 0) this.#empty();
  }

  #empty(): void {
    this.#cells.clear();
    this.#changed.clear();
    this.#scale.forget();
    this.#lastCell = undefined;
    this.#charge(-this.#heldBytes);
  }

  #charge(bytes: number): void {
    this.#heldBytes += bytes;
    this.#budget.held += bytes;
  }

  #tidy(): void {
    this.#lastSearch = undefined;
    if (this.#spilled?.count !== 0) return this.#spilled?.compact();
    this.#spilled.close();
    this.#spilled = undefined;
  }
}

/** What the codec refuses stays in memory. Only a checkpoint has to complain of it. */
function encodedIfPossible(value: unknown): string | undefined {
  try {
    return encodeValue(value);
  } catch {
    return undefined;
  }
}
