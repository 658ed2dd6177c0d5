import type * as Layer from "effect/Layer";
import { type Pipeable, pipeArguments } from "effect/Pipeable";
import { usageError } from "../core/errors.ts";
import type { Sink } from "../core/sink.ts";
import type { Source } from "../core/source.ts";
import type { Step } from "./step.ts";

/** The graph that the DSL builds. A node that two others share runs once. */
export type Node =
  | { readonly kind: "source"; readonly inputs: readonly []; readonly source: Source<unknown, unknown> }
  | { readonly kind: "step"; readonly inputs: ReadonlyArray<Node>; readonly step: Step }
  | { readonly kind: "sink"; readonly inputs: readonly [Node]; readonly sink: Sink<never, unknown> }
  | { readonly kind: "enqueue"; readonly inputs: readonly [Node]; readonly queue: string }
  | { readonly kind: "dequeue"; readonly inputs: readonly []; readonly queue: string }
  /** Stands for its first input, and brings the others, which end in sinks, into the plan. */
  | { readonly kind: "group"; readonly inputs: ReadonlyArray<Node> }
  | {
    readonly kind: "provide";
    readonly inputs: readonly [Node];
    readonly layer: Layer.Layer<never, unknown, unknown>;
  };

// A string, so that a script and the command line may each bring their own copy of this module.
const PLAN = "~tailrace/plan";

interface Planned<Kind, R> {
  readonly kind: Kind;
  /** A {@link Node}, which is no part of the public types. */
  readonly node: unknown;
  readonly needs?: () => R;
}

/** A description of values of type `A` that needs the services `R`. Nothing runs until `run` or `collect`. */
export interface Pipeline<out A, out R = never> extends Pipeable {
  readonly [PLAN]: Planned<"pipeline", R> & { readonly gives?: () => A };
}

/** A pipeline straight after `keyBy`, ready for a keyed step such as `fold`. */
export interface Keyed<out K, out A, out R = never> extends Pipeline<A, R> {
  readonly "~tailrace/keyBy": (value: never) => K;
}

/** A pipeline that ends in a sink, ready to run. */
export interface Job<out R = never> extends Pipeable {
  readonly [PLAN]: Planned<"job", R>;
}

/** A step from `A` to `B`, for `pipe`. */
export type Transform<A, B, Needs = never> = <R>(self: Pipeline<A, R>) => Pipeline<B, R | Needs>;

const pipeable: Pipeable = {
  pipe() {
    return pipeArguments(this, arguments);
  },
} as Pipeable;

export function pipelineOf<A, R>(node: Node): Pipeline<A, R> {
  return { ...pipeable, [PLAN]: { kind: "pipeline", node } };
}

export function jobOf<R>(node: Node): Job<R> {
  return { ...pipeable, [PLAN]: { kind: "job", node } };
}

export function nodeOf(self: Pipeline<unknown, unknown> | Job<unknown>): Node {
  return self[PLAN].node as Node;
}

/** Whether a value is a pipeline that has no sink yet. */
export function isPipeline(value: unknown): value is Pipeline<unknown, unknown> {
  return (value as Pipeline<unknown> | undefined)?.[PLAN]?.kind === "pipeline";
}

/** Whether a value is a pipeline that ends in a sink. */
export function isJob(value: unknown): value is Job<unknown> {
  return (value as Job | undefined)?.[PLAN]?.kind === "job";
}

/** The node that the step `name` reads. Scripts run unchecked, so the types alone do not ensure that there is one. */
export function inputOf(self: Pipeline<unknown, unknown>, name: string): Node {
  if (isPipeline(self)) return nodeOf(self);
  throw isJob(self)
    ? usageError(`${name} comes after Pipeline.to`, "Put every step before the sink")
    : usageError(`${name} was not given a pipeline`, "Start with Pipeline.from(source).pipe(...)");
}

/** Appends a step. */
export function withStep<B, R>(self: Pipeline<unknown, unknown>, step: Step): Pipeline<B, R> {
  return pipelineOf({ kind: "step", inputs: [inputOf(self, step.name)], step });
}

/** Says what the next step groups by. Keys are compared by value, so arrays and plain objects work as well as text. */
export function keyBy<A, K>(key: (value: A) => K): <R>(self: Pipeline<A, R>) => Keyed<K, A, R> {
  return (self) => ({ ...pipelineOf(inputOf(self, "keyBy")), "~tailrace/keyBy": key });
}

/** The key function that the keyed step `name` works with. */
export function keyOf<K, A>(self: Keyed<K, A, unknown>, name: string): (value: A) => K {
  const key = self["~tailrace/keyBy"];
  if (key === undefined) throw usageError(`${name} needs a key`, `Put Pipeline.keyBy(...) right before ${name}`);
  return key as (value: A) => K;
}

/** Ends a pipeline in a sink. */
export function to<A, Needs>(sink: Sink<A, Needs>): <R>(self: Pipeline<A, R>) => Job<R | Needs> {
  if (typeof sink?.open !== "function") {
    throw usageError("Pipeline.to was not given a sink", "Use a connector's sink, or make one with Sink.make");
  }
  return (self) => jobOf({ kind: "sink", inputs: [inputOf(self, "to")], sink });
}

/** `Self` once a layer has taken `Provided` off its needs, and added its own. */
export type WithLayer<Self, Provided, Needs> = Self extends Job<infer R> ? Job<Exclude<R, Provided> | Needs>
  : Self extends Keyed<infer K, infer A, infer R> ? Keyed<K, A, Exclude<R, Provided> | Needs>
  : Self extends Pipeline<infer A, infer R> ? Pipeline<A, Exclude<R, Provided> | Needs>
  : never;

/**
 * Gives a layer to everything before it in the pipe. Where two layers provide one service, the nearer wins, so a
 * source and a sink can use different servers. The layer is built when a run starts and released when it ends.
 *
 * @example
 * ```ts
 * Pipeline.from(Cassandra.eventTable({ keyspace: "akka" })).pipe(
 *   Pipeline.provide(Cassandra.layer({ contactPoints: ["old.example"] })),
 *   Pipeline.to(Cassandra.journal({ keyspace: "pekko" })),
 *   Pipeline.provide(Cassandra.layer({ contactPoints: ["new.example"] })),
 * );
 * ```
 */
export function provide<Provided, E, Needs>(
  layer: Layer.Layer<Provided, E, Needs>,
): <Self extends Pipeline<unknown, unknown> | Job<unknown>>(self: Self) => WithLayer<Self, Provided, Needs> {
  return (self) => {
    const node: Node = { kind: "provide", inputs: [nodeOf(self)], layer: layer as Layer.Layer<never, E, Needs> };
    return { ...self, [PLAN]: { ...self[PLAN], node } } as never;
  };
}
