import type { Json } from "../../core/json.ts";
import type { Batch, SplitMemory } from "../../core/source.ts";
import type { KeyedState } from "../../dsl/step.ts";

type Changes = NonNullable<Batch<unknown>["remember"]>;

/** A split's memory. The reader runs ahead of the loop, so it also sees changes that no checkpoint may hold yet. */
export class RememberedBySplit implements SplitMemory {
  readonly #saved: KeyedState<Json>;
  readonly #prefix: string;
  readonly #ahead = new Map<string, { readonly value: Json; readonly of: Changes }>();

  constructor(saved: KeyedState<Json>, split: string) {
    this.#saved = saved;
    this.#prefix = JSON.stringify(split);
  }

  get(key: string): Json | undefined {
    const ahead = this.#ahead.get(key);
    return ahead ? ahead.value ?? undefined : this.#saved.get(this.#prefix + key);
  }

  *entries(): Iterable<readonly [string, Json]> {
    for (const [stored, value] of this.#saved.entries() as Iterable<readonly [string, Json]>) {
      const key = stored.slice(this.#prefix.length);
      if (stored.startsWith(this.#prefix) && !this.#ahead.has(key)) yield [key, value];
    }
    for (const [key, { value }] of this.#ahead) if (value !== null) yield [key, value];
  }

  /** The reader has handed over a batch with these changes. */
  emitted(changes: Changes): void {
    for (const [key, value] of changes) this.#ahead.set(key, { value, of: changes });
  }

  /** That batch has reached the loop. */
  delivered(changes: Changes): void {
    for (const [key, value] of changes) {
      if (value === null) this.#saved.delete(this.#prefix + key);
      else this.#saved.set(this.#prefix + key, value);
      if (this.#ahead.get(key)?.of === changes) this.#ahead.delete(key);
    }
  }
}
