import * as BigDecimal from "effect/BigDecimal";
import { synchronous } from "../eventually.ts";
import { DROP, type Operator } from "../step.ts";
import type { Aggregator } from "./aggregators.ts";

/** With this many keys in hand, a combiner gives them up after the chunk. */
const MOST_KEYS = 32_768;
const DEEPEST_KEY = 16;

/** The state of some of a key's values. */
export interface PartialResult<S> {
  readonly key: unknown;
  state: S;
}

/** Adds up neighbouring values of a key, so that fewer reach the keyed step. It holds nothing across a checkpoint. */
export function combiner<A, S>(keyFor: (value: A) => unknown, aggregator: Aggregator<A, S, unknown>): Operator {
  const byPrimitive = new Map<unknown, PartialResult<S>>();
  const byText = new Map<unknown, PartialResult<S>>();
  const giveUp = (): PartialResult<S>[] => {
    const all = [...byPrimitive.values(), ...byText.values()];
    byPrimitive.clear();
    byText.clear();
    return all;
  };
  return {
    apply: (value: A) => {
      const key = synchronous(keyFor(value));
      const compound = typeof key === "object" && key !== null;
      const partials = compound ? byText : byPrimitive;
      const slot = compound ? textOf(key, 0) : key;
      const partial = partials.get(slot);
      const state = synchronous(aggregator.add(partial === undefined ? aggregator.initial() : partial.state, value));
      if (partial !== undefined) partial.state = state;
      else if (compound && slot === undefined) return { key, state };
      else partials.set(slot, { key, state });
      return DROP;
    },
    dueAt: () => byPrimitive.size + byText.size >= MOST_KEYS ? 0 : Infinity,
    wake: giveUp,
    drain: giveUp,
    end: giveUp,
  };
}

/** The same text for keys that are equal by value. Rare kinds of key have none, and are left to the keyed step. */
function textOf(key: unknown, depth: number): string | undefined {
  if (typeof key === "string") return `${key.length}"${key}`;
  if (typeof key === "bigint") return `${key}n`;
  if (typeof key === "function" || typeof key === "symbol" || depth > DEEPEST_KEY) return undefined;
  if (typeof key !== "object" || key === null) return String(key);
  if (key instanceof Date) return `@${key.getTime()}`;
  if (key instanceof Uint8Array) return `<${key.join(" ")}>`;
  if (Array.isArray(key)) return listed("[", key, depth);
  if (BigDecimal.isBigDecimal(key)) return `${BigDecimal.toExponential(key)}d`;
  const prototype = Object.getPrototypeOf(key);
  if (prototype !== Object.prototype && prototype !== null) return undefined;
  return listed("{", Object.keys(key).sort().flatMap((name) => [name, (key as Record<string, unknown>)[name]]), depth);
}

function listed(text: string, items: ReadonlyArray<unknown>, depth: number): string | undefined {
  for (const item of items) {
    const part = textOf(item, depth + 1);
    if (part === undefined) return undefined;
    text += `${part},`;
  }
  return `${text})`;
}
