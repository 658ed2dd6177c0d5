import { inputOf, type Keyed, type Pipeline } from "../pipeline.ts";
import type { Step } from "../step.ts";
import type { KeyValue } from "./fold.ts";

/** A step that gives `{ key, value: B }` straight after `keyBy`, and otherwise a plain `Whole` for all its input. */
export type Grouped<A, B, Whole = B> = <R, K = never>(
  self: Pipeline<A, R> & { readonly "~tailrace/keyBy"?: (value: never) => K },
) => Pipeline<[K] extends [never] ? Whole : KeyValue<K, B>, R>;

/** How a {@link Grouped} step treats its input. Without `keyBy` all values have the key 0. */
export interface Grouping<A> {
  readonly keyed: boolean;
  readonly keyFor: (value: A) => unknown;
  /** Where the values must meet. */
  readonly placement: Pick<Step, "key" | "single">;
  readonly output: (key: unknown, value: unknown) => unknown;
}

export function groupingOf<A>(self: Pipeline<A, unknown>, name: string): Grouping<A> {
  inputOf(self, name);
  const key = (self as Partial<Keyed<unknown, A, unknown>>)["~tailrace/keyBy"] as Grouping<A>["keyFor"] | undefined;
  return key === undefined
    ? { keyed: false, keyFor: () => 0, placement: { single: true }, output: (_, value) => value }
    : { keyed: true, keyFor: key, placement: { key }, output: (key, value) => ({ key, value }) };
}
