// The processors of `stream.flow`, which choose where items go.

import type { Classes, Item, ProcessorClass } from "../classes.ts";
import { conditionOf } from "../expressions/conditions.ts";
import { conditioned, keysOf, lenientCondition, processor, subset, wholeNumber } from "./shared.ts";

function emitter(outlets: ReadonlyArray<string>): ProcessorClass {
  return conditioned((parameters) => {
    const given = outlets.filter((name) => parameters.list(name)?.length);
    if (given.length === 0) parameters.fail("It has nowhere to write to.", `Give one of ${outlets.join(", ")}.`);
    const select = keysOf(parameters);
    return (context) => {
      const targets = given.flatMap((name) => context.outlets(name));
      return (item) => {
        const sent = select ? subset(item, select(item)) : item;
        for (const target of targets) target.write(sent);
      };
    };
  }, { outlets });
}

export const flow: Classes = {
  "stream.ProcessorList": processor(() => (_, children) => children),

  "stream.flow.If": processor((parameters) => {
    const condition = conditionOf(parameters) ?? (() => parameters.text("condition") !== undefined);
    return (context, children) => {
      const holds = (item: Item): boolean | undefined => {
        try {
          return condition(item, context);
        } catch (error) {
          return parameters.fail(`${(error as Error).message}.`, "To compare text, put it in single quotes.");
        }
      };
      return { process: (item) => holds(item) ? children.process(item) : item, finish: () => children.finish() };
    };
  }),

  "stream.flow.Skip": processor((parameters) => {
    const holds = lenientCondition(parameters) ?? (() => true);
    return (context) => ({ process: (item) => holds(item, context) ? null : item });
  }),

  "stream.flow.Emitter": emitter(["sink", "sinks"]),
  "stream.flow.Enqueue": emitter(["sink", "sinks", "queue", "queues"]),

  "stream.flow.Delay": conditioned((parameters) => {
    parameters.required("time");
    const milliseconds = parameters.duration("time", 0);
    return () => {
      // Processors are synchronous, so the thread itself has to wait.
      const neverSet = new Int32Array(new SharedArrayBuffer(4));
      return () => Atomics.wait(neverSet, 0, 0, milliseconds);
    };
  }),

  "stream.flow.Every": processor((parameters) => {
    const n = wholeNumber(parameters, "n", 1000);
    return (_, children) => {
      let seen = 0;
      return { process: (item) => ++seen % n === 0 ? children.process(item) : item, finish: () => children.finish() };
    };
  }),

  "stream.flow.OnStart": processor(() => (_, children) => {
    let seen = 0;
    return { process: (item) => seen++ === 0 ? children.process(item) : item, finish: () => children.finish() };
  }),

  "stream.flow.OnFinish": processor(() => (_, children) => ({
    process: (item) => item,
    finish() {
      children.process(new Map());
      children.finish();
    },
  })),

  "stream.flow.ForEach": processor((parameters) => {
    const key = parameters.text("key");
    return (_, children) => ({
      process(item) {
        const members = key === undefined ? undefined : item.get(key);
        if (!Array.isArray(members) && !(members instanceof Set)) return item;
        const results = Array.from(members, (member) => member instanceof Map ? children.process(member) : member);
        return item.set(key!, results.filter((result) => result !== null));
      },
      finish: () => children.finish(),
    });
  }),

  "stream.flow.Collect": processor((parameters) => {
    parameters.required("count");
    const count = wholeNumber(parameters, "count", 1);
    const key = parameters.text("key") ?? "@items";
    return () => {
      const held: Item[] = [];
      return { process: (item) => held.push(item) < count ? null : new Map([[key, held.splice(0)]]) };
    };
  }),
};
