import type { PayloadDecoder } from "../core/source.ts";

/** What an operator of shape `one` or `async` gives for a value that goes no further. */
export const DROP: unique symbol = Symbol.for("tailrace/drop");

/** What happens to a value that a step fails on. `skip` counts it and goes on. */
export type ErrorPolicy = "fail" | "skip";

/** Options that every step with a function of yours takes. */
export interface StepOptions {
  /** Names the step in errors and checkpoints. Default: the operator's name. */
  readonly name?: string;
  /** Default: the run's `onError`, which is `fail`. */
  readonly onError?: ErrorPolicy;
}

/** State that is saved in checkpoints. Keys are compared by value. After changing a value in place, `set` it again. */
export interface KeyedState<V> {
  get(key: unknown): V | undefined;
  has(key: unknown): boolean;
  set(key: unknown, value: V): void;
  delete(key: unknown): void;
  entries(): Iterable<readonly [key: unknown, value: V]>;
}

/** What a step has counted, by label, over all its tasks and all resumptions of the run. */
export type Counts = Readonly<Record<string, number>>;

/** What the runner lends to an operator. */
export interface StepContext {
  /** The state is filled from the checkpoint after `open` has returned and before the first value. */
  state<V>(name: string): KeyedState<V>;
  /** A cell whose `count` the operator raises. */
  counter(label: string): { count: number };
  /** For a step with `payloads: "own"`, if its input has not been decoded yet. */
  readonly decodePayload: PayloadDecoder<unknown> | undefined;
}

/** One running copy of a step. Its methods are synchronous, and report failure by throwing. */
export interface Operator {
  /** The result depends on {@link Step.shape}. */
  readonly apply: (value: never) => unknown;
  /** What it gives when its input has ended. */
  readonly end?: () => Iterable<unknown>;
  /** How many more values it takes. At zero its input is cut off. */
  readonly remaining?: () => number;
}

/** A step of a plan: plain facts for the planner, and a way to make the operator. */
export interface Step extends StepOptions {
  readonly name: string;
  /**
   * What `apply` returns. `one`: a value or DROP. `many`: an iterable, which is read lazily. `async`: as `one`, or a
   * promise or Effect of that.
   */
  readonly shape: "one" | "many" | "async";
  /** For `async`: how many calls may be under way. */
  readonly concurrency?: number;
  /** `unused`: it reads only envelopes and changes nothing. `own`: it decodes the payloads that it wants. */
  readonly payloads?: "unused" | "own";
  /** Values with one key must meet in one task. */
  readonly key?: (value: never) => unknown;
  /** All values must meet in one task. */
  readonly single?: boolean;
  /** It gives nothing until its input ends. */
  readonly waitsForEnd?: boolean;
  /** Its output ends even if its input does not. */
  readonly limits?: boolean;
  /** Settings that give its saved state its meaning. A checkpoint saved with others is refused. */
  readonly identity?: string | number;
  readonly open: (context: StepContext) => Operator;
  /** Warnings drawn from the counts, at the end of a run. */
  readonly review?: (counts: Counts) => ReadonlyArray<string>;
}
