// A sort on several copies. The tasks before it send a sample of their keys to every dealer, so that all dealers draw
// the same borders, and deal each value to the copy whose range it is in.
import type { Step } from "../../../dsl/step.ts";
import { type Router, routerBy } from "../../threads/router.ts";

type Order = NonNullable<Step["order"]>;

const MOST_KEYS = 256;

/** Every `weight`th key of the values seen. The weight doubles as more come. */
export class Sample {
  keys: unknown[] = [];
  weight = 1;
  readonly #order: Order;
  #seen = 0;

  constructor(order: Order) {
    this.#order = order;
  }

  add(values: ReadonlyArray<unknown>): void {
    for (const value of values) {
      if (this.#seen++ % this.weight !== 0) continue;
      try {
        this.keys.push(this.#order.key(value as never));
      } catch {
        // The sort meets the same failure, and its error policy deals with it.
      }
      if (this.keys.length < MOST_KEYS) continue;
      this.keys = this.keys.filter((_, index) => index % 2 === 0);
      this.weight *= 2;
    }
  }
}

/** Routes by ranges that hold about as many values each. The order of the samples makes no difference. */
export function rangeRouter(
  order: Order,
  samples: ReadonlyArray<Pick<Sample, "keys" | "weight">>,
  copies: number,
): Router {
  const compare = order.compare as (a: unknown, b: unknown) => number;
  const weighed = samples.flatMap(({ keys, weight }) => keys.map((key) => ({ key, weight })))
    .sort((a, b) => compare(a.key, b.key));
  const total = weighed.reduce((sum, { weight }) => sum + weight, 0);
  const borders: unknown[] = [];
  let below = 0;
  for (const { key, weight } of weighed) {
    below += weight;
    while (borders.length < copies - 1 && below * copies >= total * (borders.length + 1)) borders.push(key);
  }
  return routerBy((value) => {
    const key = order.key(value as never);
    let low = 0;
    for (let high = borders.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (compare(key, borders[middle]) > 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }, copies);
}
