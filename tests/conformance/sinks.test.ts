import { test } from "node:test";
import { checkSink, collectingSink } from "tailrace/testing";
import { placesTest } from "./places.ts";
import { SINKS } from "./targets.ts";

for (const [name, target] of Object.entries(SINKS)) {
  const { open, read, setUp, ordered, encode = (row) => row } = target;
  placesTest(`the sink for ${name} conforms`, [target], (newPlace, fixtures) =>
    checkSink(async () => {
      const place = newPlace();
      await setUp?.(place, fixtures);
      return {
        ...await open(place),
        value: (n) => encode({ id: `é-${n % 3}`, n: Math.floor(n / 3) + 1, total: n }),
        read: () => read(place, fixtures),
        orderedBy: ordered && (() => 0),
      };
    }));
}

test("the collecting sink conforms", () =>
  checkSink(() => {
    const sink = collectingSink();
    return { sink, value: (n) => n, read: () => sink.values, orderedBy: () => 0 };
  }));
