import { wholeNumber } from "../options.ts";
import { inputOf, type Keyed, keyOf, type Node, type Pipeline } from "../pipeline.ts";
import { intervalJoin, type Sided } from "./interval_join.ts";
import { type TimeOf, timeReader, type WatermarkOptions } from "./options.ts";
import { timedStep } from "./timed_step.ts";

/** Two values with one key. */
export interface Joined<K, A, B> {
  readonly key: K;
  readonly left: A;
  readonly right: B;
}

/** Options of a join. The `late` sink takes the late values of both sides. */
export interface JoinOptions<A, B, Needs = never> extends WatermarkOptions<NoInfer<A | B>, Needs> {
  /** The most by which the times of a pair may differ. */
  readonly withinMs: number;
  /** Default: the `timestamp` of a journal event. */
  readonly leftTime?: TimeOf<A>;
  /** Default: the `timestamp` of a journal event. */
  readonly rightTime?: TimeOf<B>;
}

/** Gives every pair of a value and one of `right` that have the same key and times at most `withinMs` apart. */
export function join<A, K, B, R2, Needs = never>(
  right: Keyed<K, B, R2>,
  options: JoinOptions<A, B, Needs>,
): <R>(self: Keyed<K, A, R>) => Pipeline<Joined<K, A, B>, R | R2 | Needs> {
  return (self) => joining("join", self, right, options);
}

/** As {@link join}, and gives each value that found no partner, with `right: null`, once none can come any more. */
export function leftJoin<A, K, B, R2, Needs = never>(
  right: Keyed<K, B, R2>,
  options: JoinOptions<A, B, Needs>,
): <R>(self: Keyed<K, A, R>) => Pipeline<Joined<K, A, B | null>, R | R2 | Needs> {
  return (self) => joining("leftJoin", self, right, options);
}

function joining<K, A, B, Result, R>(
  operator: "join" | "leftJoin",
  left: Keyed<K, A, unknown>,
  right: Keyed<K, B, unknown>,
  options: JoinOptions<A, B, unknown>,
): Pipeline<Result, R> {
  const withinMs = wholeNumber("withinMs", options?.withinMs, 0);
  const marked = (input: Pipeline<unknown, unknown>, isLeft: boolean): Node => ({
    kind: "step",
    inputs: [inputOf(input, operator)],
    step: {
      name: `${options.name ?? operator}.${isLeft ? "left" : "right"}`,
      shape: "one",
      open: () => ({ apply: (value: unknown): Sided => ({ isLeft, value }) }),
    },
  });
  const bySide = <T>(ofLeft: (value: A) => T, ofRight: (value: B) => T) => ({ isLeft, value }: Sided): T =>
    isLeft ? ofLeft(value as A) : ofRight(value as B);
  return timedStep<Sided, Result, R>({
    operator,
    inputs: [marked(left, true), marked(right, false)],
    options,
    own: ["withinMs", "leftTime", "rightTime"],
    key: bySide(keyOf(left, operator), keyOf(right, `the right side of ${operator}`)),
    time: bySide(timeReader(options.leftTime, "leftTime"), timeReader(options.rightTime, "rightTime")),
    identity: `${operator} within ${withinMs}`,
    asLate: ({ value }) => value,
    open: (context) => intervalJoin(context, withinMs, operator === "leftJoin"),
  });
}
