// Every key comes once. Prints how many came out of the fold, and how many of them with their right sum.
import { Pipeline } from "tailrace";
import { scattered } from "./events.ts";

const found = { events: 0, right: 0 };
await Pipeline.collectPromise(
  Pipeline.from(scattered((indexes) => indexes)).pipe(
    Pipeline.keyBy((index) => `account-${index}`),
    Pipeline.fold(1, (sum, index) => sum + index),
    Pipeline.filter(({ key, value }) => {
      found.events++;
      if (key === `account-${value - 1}`) found.right++;
      return false;
    }),
  ),
);
console.log(JSON.stringify(found));
