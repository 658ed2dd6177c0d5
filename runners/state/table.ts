import type { CheckpointChange, CheckpointEntry } from "../../core/checkpoint.ts";
import type { KeyedState } from "../../dsl/step.ts";
import { decodeValue, encodeKey, encodeValue } from "./codec.ts";

/** A key in a form that a Map compares by value: primitives as they are, anything else as marked text. */
type Slot = unknown;

const MARK = "\0";

function slotOf(key: unknown): Slot {
  if (typeof key === "string") return key.startsWith(MARK) ? MARK + encodeKey(key) : key;
  return typeof key === "number" || typeof key === "bigint" ? key : MARK + encodeKey(key);
}

function keyOf(slot: Slot): unknown {
  return typeof slot === "string" && slot.startsWith(MARK) ? decodeValue(slot.slice(1)) : slot;
}

/** One section of a checkpoint, in memory. It knows what has changed since the last save. */
export class StateTable<V> implements KeyedState<V> {
  readonly section: string;
  readonly #values = new Map<Slot, V>();
  /** Absent in a run without checkpoints. */
  readonly #changed: Set<Slot> | undefined;

  constructor(section: string, tracked: boolean) {
    this.section = section;
    this.#changed = tracked ? new Set() : undefined;
  }

  get size(): number {
    return this.#values.size;
  }

  get(key: unknown): V | undefined {
    return this.#values.get(slotOf(key));
  }

  has(key: unknown): boolean {
    return this.#values.has(slotOf(key));
  }

  set(key: unknown, value: V): void {
    const slot = slotOf(key);
    this.#values.set(slot, value);
    this.#changed?.add(slot);
  }

  delete(key: unknown): void {
    const slot = slotOf(key);
    if (this.#values.delete(slot)) this.#changed?.add(slot);
  }

  clear(): void {
    for (const slot of this.#values.keys()) this.#changed?.add(slot);
    this.#values.clear();
  }

  *entries(): Iterable<readonly [unknown, V]> {
    for (const [slot, value] of this.#values) yield [keyOf(slot), value];
  }

  restore({ key, value }: CheckpointEntry): void {
    this.#values.set(slotOf(decodeValue(key)), decodeValue(value) as V);
  }

  *changes(): Iterable<CheckpointChange> {
    for (const slot of this.#changed ?? []) {
      const value = this.#values.has(slot) ? encodeValue(this.#values.get(slot)) : null;
      yield { section: this.section, key: encodeKey(keyOf(slot)), value };
    }
  }

  saved(): void {
    this.#changed?.clear();
  }
}
