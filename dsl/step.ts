import type * as Effect from "effect/Effect";
import type { Sink } from "../core/sink.ts";
import type { PayloadDecoder } from "../core/source.ts";
import type { DeadLetter } from "./dead_letter.ts";

/** What an operator of shape `one` or `async` gives for a value that goes no further. */
export const DROP: unique symbol = Symbol.for("tailrace/drop");

/** What happens to a value that a step fails on. `skip` counts it and goes on. */
export type ErrorPolicy = "fail" | "skip" | ErrorHandling;

/** An {@link ErrorPolicy} that tries again, keeps what still fails, or both. */
export interface ErrorHandling {
  /** How many more times the function is called with the value. Default: 0. */
  readonly retries?: number;
  /** The wait before the first retry. It doubles each time, up to 5 seconds. Default: 100. */
  readonly backOffMs?: number;
  /** Takes the values that still fail, and the run goes on. Several steps can share one sink. */
  readonly deadLetters?: Sink<DeadLetter, unknown>;
  /** What happens, without `deadLetters`, to a value that still fails. Default: `fail`. */
  readonly otherwise?: "fail" | "skip";
}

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

/** One of the orderly strands that make up a step's input: a split, or the output of a step that `regroups`. */
export interface Lane {
  /** The same in every run. */
  readonly id: string;
  /** It stands for a whole source that will end, whose values come in no order of time. */
  readonly bounded: boolean;
  /** Since when, by {@link StepContext.now}, it has had nothing for this step. Absent while values wait for the run. */
  readonly idleSince: number | undefined;
  /** When it last gave values, whether or not they came as far as this step. */
  readonly gaveAt?: number;
}

/** What the runner lends to an operator. */
export interface StepContext {
  /**
   * The state is filled from the checkpoint after `open` has returned and before the first value. In a step with a
   * `key`, it is keyed by that key or, if `compound`, by arrays that start with it: so it can follow its key to a task.
   */
  state<V>(name: string, options?: { readonly compound?: boolean }): KeyedState<V>;
  /** A cell whose `count` the operator raises. */
  counter(label: string): { count: number };
  /** For a step with `payloads: "own"`, if its input has not been decoded yet. */
  readonly decodePayload: PayloadDecoder<unknown> | undefined;
  /** The step's input never ends by itself. */
  readonly endless: boolean;
  /**
   * Which of the step's copies this is, from 0, and how many there are. On one thread it is 0 of 1. A `brief` copy lasts
   * for one epoch of a cluster, and only its state outlives it.
   */
  readonly copy: { readonly index: number; readonly count: number; readonly brief?: boolean };
  /** Epoch milliseconds by Effect's Clock, which tests can replace. */
  now(): number;
  /** Logs a warning. */
  warn(message: string): void;
  /** Sends a value to one of the step's {@link Step.sides}. */
  setAside(side: string, value: unknown): void;
  /** The lane of the value in hand. Absent for a value that a timer or the end of an input set free. */
  lane(): string | undefined;
  /** The lanes that can still bring values. The result holds for the chunk in hand, and is not cheap to make. */
  lanes(): ReadonlyArray<Lane>;
}

/** One running copy of a step. Its methods are synchronous, and report failure by throwing. */
export interface Operator {
  /** The result depends on {@link Step.shape}. */
  readonly apply: (value: never) => unknown;
  /** What it gives when its input has ended. */
  readonly end?: () => Iterable<unknown>;
  /** How many more values it takes. At zero its input is cut off. */
  readonly remaining?: () => number;
  /** When `wake` is next due, by {@link StepContext.now}; `Infinity` for never. It is asked after every chunk. */
  readonly dueAt?: () => number;
  /** What it gives because time has passed. Afterwards `dueAt` must lie in the future. */
  readonly wake?: () => Iterable<unknown>;
  /**
   * What it gives before a checkpoint: all that it holds outside its state. `final` means that the run has been stopped
   * and can never resume, so that what stays in its state is lost.
   */
  readonly drain?: (final: boolean) => Iterable<unknown>;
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
  /** That key is the persistence id, so a shuffle keeps each id's order for the steps after it too. */
  readonly keyIsId?: boolean;
  /** From here on, this many copies share the values. One means the coordinator's thread. */
  readonly copies?: number;
  /** For a keyed step: what the tasks that do not get a chunk's last value must still learn from it. */
  readonly news?: (last: never) => unknown;
  /** On endless input it needs every lane whole and in order, so nothing before it may be shared out. */
  readonly watchesLanes?: boolean;
  /** What such a step gives while the watermark stands still, which any task can work out. */
  readonly stampWith?: (watermark: number, value: never) => { readonly time: number };
  /** It sorts in this order, so a cluster can give each of several copies a range of the keys. */
  readonly order?: { readonly key: (value: never) => unknown; readonly compare: (a: never, b: never) => number };
  /** All values must meet in one task. */
  readonly single?: boolean;
  /** Although it is `single`, it remembers nothing that must follow a part of a source to another process. */
  readonly portable?: boolean;
  /** It gives nothing until its input ends. */
  readonly waitsForEnd?: boolean;
  /** Its output ends even if its input does not. */
  readonly limits?: boolean;
  /** Settings that give its saved state its meaning. A checkpoint saved with others is refused. */
  readonly identity?: string | number;
  /** Its output comes in an order of its own, and so is one {@link Lane}. */
  readonly regroups?: boolean;
  /** Sinks for values that it sets aside, by name. A run can resume with more of them than it had. */
  readonly sides?: Readonly<Record<string, Sink<never, unknown> | undefined>>;
  /** The user's value inside an input that the DSL has wrapped, for a dead letter. */
  readonly unwrap?: (input: never) => unknown;
  /** An Effect sees the step's services, and a scope that ends with the run. */
  readonly open: (context: StepContext) => Operator | Effect.Effect<Operator, unknown, unknown>;
  /** Warnings drawn from the counts, at the end of a run. */
  readonly review?: (counts: Counts) => ReadonlyArray<string>;
}
