import { wholeNumber } from "../options.ts";
import { type Pipeline, withStep } from "../pipeline.ts";

/**
 * Runs the steps that follow on this many threads, whatever `--copies` says, and shares the values out among them. The
 * events of one persistence id stay together and in order; other values keep no order.
 */
export function copies(count: number): <A, R>(self: Pipeline<A, R>) => Pipeline<A, R> {
  wholeNumber("The count of copies", count, 1);
  return (self) =>
    withStep(self, {
      name: "copies",
      shape: "one",
      payloads: "unused",
      copies: count,
      open: () => ({ apply: (value) => value }),
    });
}
