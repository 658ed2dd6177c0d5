// Running statistics, and the processors that measure a process.

import type { Classes, Item, Processor, ProcessorClass } from "../classes.ts";
import { asDouble } from "../java_text.ts";
import { acting, copyInto, log, processor, wholeNumber } from "./shared.ts";

/** A processor that others can name by its `id`. */
interface StatisticsService extends Processor {
  statistics(): ReadonlyMap<string, number>;
}

function running(combine: (total: number, value: number) => number, averaged = false): ProcessorClass {
  return processor((parameters) => {
    const keys = parameters.list("keys") ?? [];
    const prefix = parameters.text("prefix") ?? "";
    return (): StatisticsService => {
      const columns = keys.map((key) => ({ key, target: prefix + key, total: 0, started: false }));
      let seen = 0;
      return {
        process(item) {
          seen++;
          for (const column of columns) {
            const value = asDouble(item.get(column.key));
            if (value === undefined) continue;
            column.total = column.started ? combine(column.total, value) : value;
            column.started = true;
            item.set(column.target, averaged ? column.total / seen : column.total);
          }
          return item;
        },
        statistics: () => new Map(columns.filter(({ started }) => started).map(({ key, total }) => [key, total])),
      };
    };
  });
}

const add = (total: number, value: number): number => total + value;

const hasStatistics = (service: unknown): service is StatisticsService =>
  typeof (service as Partial<StatisticsService> | undefined)?.statistics === "function";

export const statistics: Classes = {
  "stream.statistics.Sum": running(add),
  "stream.statistics.Average": running(add, true),
  "stream.statistics.Minima": running(Math.min),
  "stream.statistics.Maxima": running(Math.max),

  "stream.statistics.AddStatistics": acting((parameters) => {
    const given = ["service", "services"].filter((name) => parameters.text(name) !== undefined);
    // Asked for at each item, since a service may belong to a process that starts later.
    return (context) => (item) => {
      for (const service of given.flatMap((name) => context.service(name))) {
        if (hasStatistics(service)) copyInto(item, service.statistics());
        else parameters.fail("It names a service without statistics.", "Name a Sum, Average, Minima or Maxima.");
      }
    };
  }, { services: ["service", "services"] }),

  "stream.monitor.AverageThroughput": processor(() => (_, children): StatisticsService => {
    let seen = 0;
    let milliseconds = 0;
    return {
      process(item) {
        const start = performance.now();
        const result = children.process(item);
        milliseconds += performance.now() - start;
        seen++;
        return result;
      },
      finish: () => children.finish(),
      statistics: () => new Map([["@avg:milliseconds-per-item", seen === 0 ? 0 : milliseconds / seen]]),
    };
  }),

  "stream.monitor.DataRate": acting((parameters) => {
    if (parameters.text("every") === undefined) return () => () => {};
    const every = wholeNumber(parameters, "every", 1);
    const key = parameters.text("key") ?? "dataRate";
    return (context) => {
      let seen = 0;
      let start = 0;
      return (item: Item) => {
        if (seen++ === 0) start = performance.now();
        if (seen % every !== 0) return;
        const rate = seen / (Math.max(performance.now() - start, 1) / 1000);
        log(context, `${seen} items, ${rate.toFixed(1)} per second`);
        item.set(key, rate).set(`${key}:time`, BigInt(Date.now())).set(`${key}:items`, seen);
      };
    };
  }),
};
