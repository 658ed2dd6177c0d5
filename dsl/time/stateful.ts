import { usageError } from "../../core/errors.ts";
import { type Initial, starter } from "../initial.ts";
import { named, wholeNumber } from "../options.ts";
import { inputOf, type Keyed, keyOf, type Pipeline, withStep } from "../pipeline.ts";
import type { KeyContext } from "./key_context.ts";
import { type TimeOf, timeReader, WATERMARK_OPTIONS, type WatermarkOptions } from "./options.ts";
import { type Outputs, statefulOperator, type TimerHandlers } from "./stateful_operator.ts";
import { timedStep, warnOfLoss } from "./timed_step.ts";

/** Options of `stateful`. Those about watermarks need `time`. */
export interface StatefulOptions<K, A, S, B, Needs = never> extends TimerHandlers<K, S, B>, WatermarkOptions<A, Needs> {
  /** Puts the step in event time: it can set event timers, keys expire by the watermark, and values can be late. */
  readonly time?: TimeOf<A>;
}

const OWN_OPTIONS = ["time", "onTimer", "expireAfterMs", "onExpire"];

/**
 * The general keyed step. `onValue` reads and changes the state of the value's key, sets timers, and returns any
 * number of outputs: an array, a generator or nothing. Each key starts from its own copy of `initial`.
 *
 * @example
 * ```ts
 * Pipeline.from(Kafka.eventStream({ topics: ["events"] })).pipe(
 *   Pipeline.keyBy((e) => e.persistenceId),
 *   Pipeline.stateful(0, (e, context) => {
 *     const missed = e.sequenceNr - context.state - 1;
 *     context.state = e.sequenceNr;
 *     return missed > 0 ? [{ id: context.key, missed }] : [];
 *   }),
 * );
 * ```
 */
export function stateful<K, A, S, B = never, C = never, Needs = never>(
  initial: Initial<S>,
  onValue: (value: A, context: KeyContext<K, S>) => Outputs<B>,
  options: StatefulOptions<K, A, S, C, Needs> = {},
): <R>(self: Keyed<K, A, R>) => Pipeline<B | C, R | Needs> {
  const { time, expireAfterMs } = options;
  if (expireAfterMs !== undefined) wholeNumber("expireAfterMs", expireAfterMs, 1);
  else if (options.onExpire) throw usageError("onExpire would never be called", "Pass expireAfterMs too");
  const needsTime = WATERMARK_OPTIONS.find((option) => options[option] !== undefined);
  if (needsTime && !time) throw usageError(`${needsTime} needs event time`, "Pass { time: (value) => ... } too");

  const domain = time ? "event" : "processing";
  const behaviour = { ...options, start: starter(initial), onValue, domain } as const;
  // Keys that were saved without an expiry would never get one.
  const identity = `${domain} time${expireAfterMs === undefined ? "" : ", expiring"}`;
  return (self) => {
    const key = keyOf(self, "stateful");
    if (time) {
      return timedStep({
        operator: "stateful",
        inputs: [inputOf(self, "stateful")],
        options,
        own: OWN_OPTIONS,
        key,
        time: timeReader(time),
        identity,
        open: (context) => statefulOperator(context, behaviour),
      });
    }
    return withStep(self, {
      ...named("stateful", options, [...OWN_OPTIONS, ...WATERMARK_OPTIONS]),
      shape: "many",
      key,
      identity,
      open: (context) => {
        const { add, end, dueAt, wake, owes } = statefulOperator(context, behaviour);
        const apply = (value: A) => add(key(value), value, context.now(), -Infinity);
        return { apply, end, dueAt, wake, drain: warnOfLoss(context, owes) };
      },
    });
  };
}
