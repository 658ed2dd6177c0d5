import { setTimeout as sleep } from "node:timers/promises";
import process from "node:process";
import { isMainThread } from "node:worker_threads";
import { Pipeline, Source } from "tailrace";

const SPLITS = ["a", "b", "c"];
const BATCHES = 120;
const BATCH_SIZE = 10;
const IDS = 23;
export const COUNT = SPLITS.length * BATCHES * BATCH_SIZE;

/** A number from 0 up to 1 that depends only on its arguments. */
export function chance(seed, n) {
  let bits = Math.imul(seed + 1, 0x9e3779b1) ^ n;
  for (const factor of [0x85ebca6b, 0xc2b2ae35]) bits = Math.imul(bits ^ bits >>> 15, factor);
  return (bits >>> 0) / 2 ** 32;
}

/**
 * A running count and total for each id, so that one lost or repeated deposit changes every later row of its id. With
 * `pace` the source is slow, and holds back its last batch until standard input closes.
 */
export function totals(seed, encode = (row) => row, pace = false) {
  let released;
  const release = () => released ??= new Promise((resolve) => process.stdin.on("end", resolve).resume());
  const deposits = Source.make({
    name: "deposits",
    splits: () => SPLITS,
    async *read({ split }, from = 0) {
      for (let batch = from; batch < BATCHES; batch++) {
        // A worker has no standard input, and gets further while a checkpoint is being taken.
        if (pace) await (!isMainThread ? sleep(25) : batch === BATCHES - 1 ? release() : sleep(8));
        const values = Array.from({ length: BATCH_SIZE }, (_, index) => {
          const n = (batch * BATCH_SIZE + index) * SPLITS.length + SPLITS.indexOf(split);
          return { id: `${split}${Math.floor(chance(seed, n) * IDS)}`, amount: n };
        });
        yield { values, position: batch + 1 };
      }
    },
  });
  return Pipeline.from(deposits).pipe(
    Pipeline.keyBy(({ id }) => id),
    Pipeline.scan({ n: 0, total: 0 }, ({ n, total }, { amount }) => ({ n: n + 1, total: total + amount })),
    Pipeline.map(({ key, value }) => encode({ id: key, ...value })),
  );
}
