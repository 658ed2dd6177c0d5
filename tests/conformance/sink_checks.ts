import { checkSink } from "tailrace/testing";
import { placesTest } from "./places.ts";
import { SINKS } from "./targets.ts";

export function conformsTest(name, run) {
  const target = SINKS[name];
  const { open, read, setUp, ordered, encode = (row) => row } = target;
  placesTest(
    `the sink for ${name} conforms${run ? " on threads" : ""}`,
    [target],
    (newPlace, fixtures) =>
      checkSink(async () => {
        const place = newPlace();
        await setUp?.(place, fixtures);
        return {
          ...await open(place),
          value: (n) => encode({ id: `é-${n % 3}`, n: Math.floor(n / 3) + 1, total: n }),
          read: () => read(place, fixtures),
          orderedBy: ordered && (() => 0),
        };
      }, { run }),
  );
}
