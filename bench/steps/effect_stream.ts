import process from "node:process";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { addSeven, chunks, isEven, isLarge, lastDigits, triple } from "./work.ts";

// One array at a time, each of which becomes a chunk of the stream with no copy.
const numbers = Stream.fromIteratorSucceed(chunks(Number(process.argv[2])), 1).pipe(
  Stream.mapArray(([values]) => values as [number, ...number[]]),
);

const sum = await Effect.runPromise(
  numbers.pipe(
    Stream.map(triple),
    Stream.filter(isEven),
    Stream.map(addSeven),
    Stream.map(lastDigits),
    Stream.filter(isLarge),
    Stream.runSum,
  ),
);
console.log(String(sum));
