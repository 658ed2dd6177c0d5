// A run with next to no work: one value, or one for each of some epochs.
import process from "node:process";
import * as Stream from "effect/Stream";
import { Pipeline, Source } from "tailrace";

const epochs = Number(process.env.BENCH_EPOCHS ?? 1);

const ticks = Source.make<number, string, number>({
  name: "ticks",
  endless: process.env.BENCH_EPOCHS !== undefined,
  splits: () => ["only"],
  read: (_, from = 0) =>
    Stream.concat(Stream.make({ values: [1], position: from + 1 }), from + 1 < epochs ? Stream.never : Stream.empty),
});

const values = Pipeline.from(ticks);
export default process.env.BENCH_SHUFFLE
  ? values.pipe(Pipeline.keyBy(() => "all"), Pipeline.scan(0, (sum, n) => sum + n))
  : values;
