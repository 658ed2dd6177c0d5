import { asTailraceError, TailraceError, usageError } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import { named } from "../options.ts";
import { type Node, type Pipeline, pipelineOf } from "../pipeline.ts";
import type { Operator, Step, StepContext } from "../step.ts";
import { WATERMARK_OPTIONS, type WatermarkOptions } from "./options.ts";
import { stampNode } from "./stamp.ts";
import { isWatermark, type Stamped } from "./stamped.ts";

/** No output. */
export const NOTHING: ReadonlyArray<never> = [];

/** The keyed half of a step in event time. It does not keep the watermark: every value brings it along. */
export interface TimedOperator<A> extends Pick<Operator, "dueAt" | "wake"> {
  /** The watermark from which a value of this time is late. */
  lateFrom(time: number): number;
  /** Takes a value that is not late. All that was due by `watermark` has been given. */
  add(key: unknown, value: A, time: number, watermark: number): Iterable<unknown>;
  /** The watermark at which `advance` next has work. It is not asked while time stands still. */
  nextAt(): number;
  advance(watermark: number): Iterable<unknown>;
  end(): Iterable<unknown>;
  /** Whether it holds results that it has not given yet. */
  owes(): boolean;
}

/** What {@link timedStep} needs to know. */
export interface TimedDefinition<A> extends Pick<Step, "identity" | "regroups"> {
  readonly operator: string;
  readonly inputs: ReadonlyArray<Node>;
  readonly options: WatermarkOptions<never, unknown>;
  /** The names of the operator's other options. */
  readonly own: ReadonlyArray<string>;
  readonly key: (value: A) => unknown;
  readonly time: (value: A) => number;
  /** The options that make room for late values. */
  readonly leeway?: string;
  /** What the `late` sink gets of a value. Default: all of it. */
  readonly asLate?: (value: A) => unknown;
  readonly open: (context: StepContext) => TimedOperator<A>;
}

const LATE = "late";

/** A stamp step, and the keyed step that it drives. */
export function timedStep<A, B, R>(definition: TimedDefinition<A>): Pipeline<B, R> {
  const { operator, inputs, options, key, time, identity, regroups } = definition;
  const { name, onError } = named(operator, options, [...definition.own, ...WATERMARK_OPTIONS]);
  if (options.late !== undefined && typeof options.late?.open !== "function") {
    throw usageError(`The option late of ${name} is not a sink`, "Use a connector's sink, or make one with Sink.make");
  }
  const step: Step = {
    name,
    onError,
    identity,
    regroups,
    shape: "many",
    key: (stamped: Stamped<A>) => isWatermark(stamped) ? undefined : key(stamped.value),
    news: ({ watermark }: Stamped<A>) => watermark > -Infinity ? { watermark } : undefined,
    unwrap: ({ value }: Stamped<A>) => definition.asLate?.(value) ?? value,
    sides: { [LATE]: options.late as Sink<never, unknown> | undefined },
    open: (context) => drive(definition, context),
    review: (counts) =>
      counts[LATE] > 0 ? [`Values that came too late and went to the late sink: ${counts[LATE]}`] : [],
  };
  return pipelineOf({ kind: "step", inputs: [stampNode(name, inputs, time, options, definition.asLate)], step });
}

function drive<A>(definition: TimedDefinition<A>, context: StepContext): Operator {
  const { key, options, leeway = "disorderMs", asLate = (value) => value } = definition;
  const timed = definition.open(context);
  const late = context.counter(LATE);

  function accept(stamped: Stamped<A>): Iterable<unknown> {
    if (isWatermark(stamped)) return NOTHING;
    const { value, time, watermark } = stamped;
    if (watermark < timed.lateFrom(time)) return timed.add(key(value), value, time, watermark);
    if (options.late === undefined) {
      throw new TailraceError({
        kind: "data",
        problem: `A value came too late: its time, ${new Date(time).toISOString()}, is ${watermark - time} ms ` +
          "behind the watermark",
        hint: `Pass { late: sink } to keep such values, or raise ${leeway} to wait longer for them`,
      });
    }
    context.setAside(LATE, asLate(value));
    late.count++;
    return NOTHING;
  }

  function* advanceAndAccept(stamped: Stamped<A>): Iterable<unknown> {
    yield* apartFromTheValue(timed.advance(stamped.watermark));
    yield* accept(stamped);
  }

  return {
    apply: (stamped: Stamped<A>) =>
      stamped.watermark > -Infinity && timed.nextAt() <= stamped.watermark
        ? advanceAndAccept(stamped)
        : accept(stamped),
    end: () => timed.end(),
    dueAt: timed.dueAt,
    wake: timed.wake,
    drain: warnOfLoss(context, () => timed.owes()),
  };
}

/** An operator's `drain`. A result that is not complete must not pass for one, so it is not given. */
export function warnOfLoss(context: StepContext, owes: () => boolean): Operator["drain"] {
  return (final) => {
    if (final && owes()) {
      context.warn("Stopped while results were waiting for their time. To keep them, run with checkpoints");
    }
    return NOTHING;
  };
}

/**
 * For outputs that do not stand or fall with the value in hand. No error policy may take their failure: it would skip
 * a good value, or count one twice, and lose a result.
 */
export function* apartFromTheValue<B>(outputs: Iterable<B>): Iterable<B> {
  try {
    yield* outputs;
  } catch (thrown) {
    const error = asTailraceError(thrown);
    if (error.kind !== "data" && error.kind !== "failed") throw error;
    throw new TailraceError({
      kind: "usage",
      problem: `A result or timer that was due failed: ${error.problem}`,
      hint: error.hint ?? "Mend the function. onError covers only failures on a value",
      cause: error.cause,
    });
  }
}

/** Whether any entry passes the test. It reads no further than the first. */
export function someValue<V>(entries: Iterable<readonly [unknown, V]>, test: (value: V) => boolean): boolean {
  for (const [, value] of entries) if (test(value)) return true;
  return false;
}
