import process from "node:process";
import { Pipeline, Source } from "tailrace";
import { addSeven, chunks, isEven, isLarge, lastDigits, triple } from "./work.ts";

const numbers = Source.make<number, number>({
  name: "numbers",
  splits: () => ["all"],
  *read(_, from = 0) {
    for (const values of chunks(Number(process.argv[2]), from)) yield { values, position: from += values.length };
  },
});

const [sum] = await Pipeline.collectPromise(
  Pipeline.from(numbers).pipe(
    Pipeline.map(triple),
    Pipeline.filter(isEven),
    Pipeline.map(addSeven),
    Pipeline.map(lastDigits),
    Pipeline.filter(isLarge),
    Pipeline.sum((n) => n),
  ),
);
console.log(String(sum));
