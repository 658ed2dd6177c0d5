import { test } from "node:test";
import { checkSink, collectingSink } from "tailrace/testing";
import { conformsTest } from "./sink_checks.ts";
import { SINKS } from "./targets.ts";

for (const name of Object.keys(SINKS)) conformsTest(name);

test("the collecting sink conforms", () =>
  checkSink(() => {
    const sink = collectingSink();
    return { sink, value: (n) => n, read: () => sink.values, orderedBy: () => 0 };
  }));
