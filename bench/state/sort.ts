// Prints how many events came out of the sort, and how many of them in their right place.
import { Pipeline } from "tailrace";
import { writtenAt } from "../reference.ts";
import { pageOf, scattered } from "./events.ts";

const found = { events: 0, right: 0 };
await Pipeline.collectPromise(
  Pipeline.from(scattered(pageOf)).pipe(
    Pipeline.sortByKey(),
    Pipeline.filter(({ timestamp, raw }) => {
      if (timestamp === writtenAt(found.events++) && raw[0] === 0x7b && raw.at(-1) === 0x7d) found.right++;
      return false;
    }),
  ),
);
console.log(JSON.stringify(found));
