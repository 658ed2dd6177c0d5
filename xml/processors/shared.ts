// What the built-in processors have in common.

import type { Item, Parameters, ProcessContext, ProcessorClass } from "../classes.ts";
import { conditionOf } from "../expressions/conditions.ts";
import { keySelector } from "../expressions/keys.ts";
import { compiled } from "../expressions/values.ts";

type Traits = Pick<ProcessorClass, "outlets" | "services" | "staysTogether">;

/** Checks the parameters, and gives what starts a copy that changes items in place. */
type LoadAction = (parameters: Parameters) => (context: ProcessContext) => (item: Item) => void;

export const processor = (load: ProcessorClass["load"], traits?: Traits): ProcessorClass => ({
  kind: "processor",
  load,
  ...traits,
});

/** Acts on each item and passes it on. */
export function acting(load: LoadAction, traits?: Traits): ProcessorClass {
  return processor((parameters) => {
    const start = load(parameters);
    return (context) => {
      const act = start(context);
      return {
        process(item) {
          act(item);
          return item;
        },
      };
    };
  }, traits);
}

/** Acts unless its `condition` is false. An error in the condition is logged, and the item passes on. */
export function conditioned(load: LoadAction, traits?: Traits): ProcessorClass {
  return acting((parameters) => {
    const holds = lenientCondition(parameters);
    const start = load(parameters);
    if (holds === undefined) return start;
    return (context) => {
      const act = start(context);
      return (item) => {
        if (holds(item, context) !== false) act(item);
      };
    };
  }, traits);
}

/** The element's condition, which logs an error and counts it as false. */
export function lenientCondition(
  parameters: Parameters,
): ((item: Item, context: ProcessContext) => boolean | undefined) | undefined {
  const condition = conditionOf(parameters);
  return condition && ((item, context) => {
    try {
      return condition(item, context);
    } catch (error) {
      log(context, error);
      return false;
    }
  });
}

/** Standard error, so that what a definition prints stays clean. */
export function log(context: ProcessContext, message: unknown): void {
  console.error(`process ${context.processId}: ${message instanceof Error ? message.message : message}`);
}

/** The element's `keys` patterns, if it has any. */
export function keysOf(parameters: Parameters): ((item: Item) => string[]) | undefined {
  const patterns = parameters.text("keys");
  if (patterns === undefined) return undefined;
  return compiled(parameters, "keys", "Write patterns such as *,!@* or /^x\\d/.", () => keySelector(patterns));
}

export function subset(item: Item, keys: ReadonlyArray<string>): Item {
  const selected: Item = new Map();
  for (const key of keys) selected.set(key, item.get(key));
  return selected;
}

export function copyInto(item: Item, entries: ReadonlyMap<string, unknown>): void {
  for (const [key, value] of entries) item.set(key, value);
}

export function wholeNumber(parameters: Parameters, name: string, otherwise: number, least = 1): number {
  const value = parameters.number(name, otherwise);
  if (Number.isInteger(value) && value >= least) return value;
  return parameters.fail(`The ${name} is ${value}.`, `Give a whole number${least > 0 ? ` of ${least} or more` : ""}.`);
}
