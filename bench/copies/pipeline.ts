import process from "node:process";
import { Pipeline, Source } from "tailrace";
import { costly } from "./work.ts";

const SPLITS = 20;
const BATCH = 1000;
const each = Number(process.env.BENCH_EVENTS) / SPLITS;

const numbers = Source.make<number, number>({
  name: "numbers",
  splits: () => Array.from({ length: SPLITS }, (_, split) => `${split}`),
  *read({ split }, from = 0) {
    for (let at = from; at < each; at += BATCH) {
      const values = Array.from({ length: Math.min(BATCH, each - at) }, (_, n) => Number(split) * each + at + n);
      yield { values, position: at + values.length };
    }
  },
});

export default Pipeline.from(numbers).pipe(Pipeline.map(costly), Pipeline.sum((n) => n));
