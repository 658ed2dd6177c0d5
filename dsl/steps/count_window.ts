import { asTailraceError, TailraceError } from "../../core/errors.ts";
import { synchronous } from "../eventually.ts";
import { named, wholeNumber } from "../options.ts";
import { withStep } from "../pipeline.ts";
import { DROP, type StepOptions } from "../step.ts";
import { requireAggregator } from "./aggregate.ts";
import { type Aggregator, resultOf } from "./aggregators.ts";
import { type Grouped, groupingOf } from "./grouping.ts";

/** Options of {@link countWindow}. */
export interface CountWindowOptions extends StepOptions {
  /** A window starts after every so many values. Default: `size`, so that windows do not overlap. */
  readonly slide?: number;
  /** Whether values that no full window took make a last, shorter one when the input ends. Default: true. */
  readonly partial?: boolean;
}

/** Where a key stands. Its values are numbered from 0, and each is added to one pane, which windows share. */
interface Progress<S> {
  seen: number;
  /** The number of the first value of the next window. */
  start: number;
  /** The state of the pane that is being filled. */
  pane: S;
}

const gcd = (a: number, b: number): number => b === 0 ? a : gcd(b, a % b);

/** Aggregates each `size` values of a key, or of the whole input, and gives the result as soon as they are there. */
export function countWindow<A, S, B = S>(
  size: number,
  aggregator: Aggregator<A, S, B>,
  options: CountWindowOptions = {},
): Grouped<A, B> {
  wholeNumber("The size of countWindow", size, 1);
  const slide = wholeNumber("The slide of countWindow", options.slide ?? size, 1);
  const paneSize = slide >= size ? size : gcd(size, slide);
  requireAggregator("countWindow", aggregator);

  return (self) => {
    const { keyed, keyFor, placement, output } = groupingOf<A>(self, "countWindow");
    return withStep(self, {
      ...named("countWindow", options, ["slide", "partial"]),
      ...placement,
      shape: "one",
      identity: `${keyed ? "keyed" : "whole"} ${size}/${slide} ${aggregator.identity ?? "custom"}`,
      open: (context) => {
        const keys = context.state<Progress<S>>("keys");
        const fullPanes = context.state<S>("panes", { compound: true });
        let ended = false;

        /** The result of the full panes from `start` up to `end`, and then the pane in hand. */
        const result = (key: unknown, { start, pane }: Progress<S>, end: number): unknown => {
          try {
            let state = aggregator.initial();
            for (let at = start; at < end; at += paneSize) {
              state = aggregator.merge(state, fullPanes.get([key, at]) as S);
            }
            return output(key, synchronous(resultOf(aggregator, start === end ? pane : aggregator.merge(state, pane))));
          } catch (thrown) {
            // The value is in its pane already, so neither skipping nor retrying it would be right.
            const { problem, hint = "Mend the aggregator's merge or result", cause } = asTailraceError(thrown);
            throw new TailraceError({ kind: "usage", problem, hint, cause });
          }
        };

        function* shortWindows(): Iterable<unknown> {
          if (ended || options.partial === false) return;
          ended = true;
          for (const [key, progress] of keys.entries()) {
            const { seen, start } = progress;
            const covered = start === 0 ? 0 : Math.max(start, start - slide + size);
            if (seen > covered) yield result(key, progress, seen - (seen - start) % paneSize);
          }
        }

        return {
          apply: (value: A) => {
            const key = keyFor(value);
            const progress = keys.get(key) ?? { seen: 0, start: 0, pane: aggregator.initial() };
            const { seen, start } = progress;
            if (seen >= start) progress.pane = synchronous(aggregator.add(progress.pane, value));
            const filled = ++progress.seen - start;
            let given: unknown = DROP;
            if (filled > 0 && filled % paneSize === 0) {
              const paneStart = progress.seen - paneSize;
              if (filled === size) given = result(key, progress, paneStart);
              if (slide < size) fullPanes.set([key, paneStart], progress.pane);
              progress.pane = aggregator.initial();
            }
            if (filled === size) {
              progress.start += slide;
              if (slide < size) {
                for (let at = start; at < progress.start; at += paneSize) fullPanes.delete([key, at]);
              }
            }
            if (filled === size && slide === size) keys.delete(key);
            else keys.set(key, progress);
            return given;
          },
          end: shortWindows,
          drain: (final) => final ? shortWindows() : [],
        };
      },
    });
  };
}
