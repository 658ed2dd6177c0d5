import { usageError } from "../../core/errors.ts";
import { wholeNumber } from "../options.ts";
import { inputOf, type Keyed, keyOf, type Pipeline } from "../pipeline.ts";
import type { StepContext } from "../step.ts";
import { requireAggregator } from "../steps/aggregate.ts";
import type { Aggregator } from "../steps/aggregators.ts";
import { fixedWindows } from "./fixed_windows.ts";
import { type TimeOf, timeReader, type WatermarkOptions } from "./options.ts";
import { sessionWindows } from "./session_windows.ts";
import { type TimedOperator, timedStep } from "./timed_step.ts";
import type { Windowed, WindowSettings } from "./window_result.ts";

/** Options of the windows in event time. */
export interface WindowOptions<A, Needs = never> extends WatermarkOptions<A, Needs> {
  /** Default: the `timestamp` of a journal event. */
  readonly time?: TimeOf<A>;
  /** How long a window is kept after it has fired. Each value that reaches it then fires it again. Default: 0. */
  readonly allowedLatenessMs?: number;
}

/** Options of the windows that start at regular times. */
export interface FixedWindowOptions<A, Needs = never> extends WindowOptions<A, Needs> {
  /** Moves the starts, which are counted from the epoch: days in UTC+2 need minus two hours. Default: 0. */
  readonly offsetMs?: number;
}

type Windowing<A, B, Needs> = <K, R>(self: Keyed<K, A, R>) => Pipeline<Windowed<K, B>, R | Needs>;

/** Each value is added to each of its windows. */
const MOST_WINDOWS_OF_A_VALUE = 10_000;

/**
 * Aggregates each key's values in back-to-back windows of `sizeMs`, by event time.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.eventStream({ topics: ["events"] })).pipe(
 *   Pipeline.keyBy((e) => e.type),
 *   Pipeline.tumblingWindow(60_000, Pipeline.Aggregator.count()),
 * );
 * ```
 */
export function tumblingWindow<A, S, B = S, Needs = never>(
  sizeMs: number,
  aggregator: Aggregator<A, S, B>,
  options: FixedWindowOptions<A, Needs> = {},
): Windowing<A, B, Needs> {
  return onGrid("tumblingWindow", sizeMs, sizeMs, aggregator, options);
}

/** Aggregates each key's values in windows of `sizeMs` that start every `slideMs`, by event time. */
export function slidingWindow<A, S, B = S, Needs = never>(
  sizeMs: number,
  slideMs: number,
  aggregator: Aggregator<A, S, B>,
  options: FixedWindowOptions<A, Needs> = {},
): Windowing<A, B, Needs> {
  return onGrid("slidingWindow", sizeMs, slideMs, aggregator, options);
}

/** Aggregates each key's runs of values that are less than `gapMs` apart. A session ends `gapMs` after its last. */
export function sessionWindow<A, S, B = S, Needs = never>(
  gapMs: number,
  aggregator: Aggregator<A, S, B>,
  options: WindowOptions<A, Needs> = {},
): Windowing<A, B, Needs> {
  const identity = `gap ${wholeNumber("A session's gap", gapMs, 1)}`;
  return windowing("sessionWindow", identity, aggregator, options, (...given) => sessionWindows(...given, gapMs));
}

function onGrid<A, S, B, Needs>(
  operator: string,
  sizeMs: number,
  slideMs: number,
  aggregator: Aggregator<A, S, B>,
  options: FixedWindowOptions<A, Needs>,
): Windowing<A, B, Needs> {
  wholeNumber("A window's size", sizeMs, 1);
  wholeNumber("A window's slide", slideMs, 1);
  if (slideMs > sizeMs) {
    throw usageError(
      `Windows of ${sizeMs} ms that start every ${slideMs} ms would leave values out`,
      "Give the size first, then a slide that is no longer",
    );
  }
  if (sizeMs / slideMs > MOST_WINDOWS_OF_A_VALUE) {
    throw usageError(
      `Each value would be in ${Math.ceil(sizeMs / slideMs)} windows, and the limit is ${MOST_WINDOWS_OF_A_VALUE}`,
      "Use a longer slide",
    );
  }
  const { offsetMs = 0 } = options;
  const grid = { sizeMs, slideMs, offsetMs: wholeNumber("offsetMs", offsetMs, -sizeMs) % slideMs };
  const identity = `size ${sizeMs}, slide ${slideMs}, offset ${grid.offsetMs}`;
  return windowing(operator, identity, aggregator, options, (...given) => fixedWindows(...given, grid));
}

function windowing<A, S, B, Needs>(
  operator: string,
  identity: string,
  aggregator: Aggregator<A, S, B>,
  options: WindowOptions<A, Needs>,
  open: (context: StepContext, settings: WindowSettings<A, S>) => TimedOperator<A>,
): Windowing<A, B, Needs> {
  requireAggregator(operator, aggregator);
  const latenessMs = wholeNumber("allowedLatenessMs", options.allowedLatenessMs ?? 0, 0);
  return (self) =>
    timedStep({
      operator,
      inputs: [inputOf(self, operator)],
      options,
      own: ["time", "allowedLatenessMs", ...operator === "sessionWindow" ? [] : ["offsetMs"]],
      key: keyOf(self, operator),
      time: timeReader(options.time),
      // With more lateness than before, a window that has been forgotten would start again from nothing.
      identity: `${identity}, lateness ${latenessMs}, ${aggregator.identity ?? "custom"}`,
      regroups: true,
      leeway: "disorderMs or allowedLatenessMs",
      open: (context) => open(context, { aggregator, latenessMs }),
    });
}
