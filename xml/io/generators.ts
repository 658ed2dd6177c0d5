import { setTimeout as sleep } from "node:timers/promises";
import type { Item, LoadedStream, StreamClass } from "../classes.ts";
import { parseDouble } from "../java_text.ts";
import { JavaRandom } from "./java_random.ts";
import { BATCH_ITEMS, streamClass } from "./stream_class.ts";

const LONGEST_TIMER = 2 ** 31 - 1;

/** `stream.io.RandomStream`, which gives the same numbers in every run. */
export const randomStream: StreamClass = streamClass((parameters) => {
  const keys = parameters.list("keys") ?? ["att1"];
  return generated(() => {
    const randoms = keys.map((_, index) => new JavaRandom(BigInt(1000 * index)));
    return () => new Map(keys.map((key, index) => [key, randoms[index].nextGaussian()]));
  });
});

/** `stream.generator.GaussianStream`. */
export const gaussianStream: StreamClass = streamClass((parameters) => {
  parameters.required("attributes");
  const numbers = parameters.list("attributes")!.map((part) => parseDouble(part) ?? NaN);
  if (numbers.length === 0 || numbers.length % 2 === 1 || numbers.some(Number.isNaN)) {
    parameters.fail("The attributes are not pairs of numbers", 'Give means and deviations, as in "10,2,0,1"');
  }
  const seed = parameters.text("seed")?.trim() ?? String(Math.floor(Math.random() * 2 ** 48));
  if (!/^[+-]?\d+$/.test(seed)) parameters.fail(`The seed "${seed}" is not a whole number`, 'Write seed="1"');
  return generated(() => {
    const seeds = new JavaRandom(BigInt(seed));
    const randoms = Array.from({ length: numbers.length / 2 }, () => new JavaRandom(seeds.nextLong()));
    return () =>
      new Map(
        randoms.map((random, at) => [`x${at + 1}`, numbers[2 * at] + numbers[2 * at + 1] * random.nextGaussian()]),
      );
  });
});

/** `stream.io.IndexStream`. */
export const indexStream: StreamClass = streamClass(() =>
  generated(() => {
    let index = 0n;
    return () => new Map().set("index", index++);
  })
);

/** `stream.io.TimeStream`. */
export const timeStream: StreamClass = streamClass((parameters) => {
  parameters.required("interval");
  const interval = parameters.duration("interval", 0);
  if (interval <= 0) parameters.fail("The interval is zero", 'Give a longer one, such as interval="1s"');
  const key = parameters.text("key") ?? "@timestamp";
  return {
    endless: true,
    async *read(signal) {
      for (;;) {
        const due = (Math.floor(Date.now() / interval) + 1) * interval;
        while (Date.now() < due && !signal.aborted) {
          await sleep(Math.min(due - Date.now(), LONGEST_TIMER), undefined, { signal }).catch(() => {});
        }
        if (signal.aborted) return;
        yield [new Map().set(key, BigInt(Date.now()))];
      }
    },
  };
});

function generated(start: () => () => Item): LoadedStream {
  return {
    endless: true,
    *read(signal) {
      const next = start();
      while (!signal.aborted) yield Array.from({ length: BATCH_ITEMS }, next);
    },
  };
}
