import type { Json } from "./json.ts";

/** A service that a source or sink cannot work without. */
export interface Requirement {
  /** The service's `Context` key. */
  readonly key: string;
  /** The call that provides it, such as `Cassandra.layer({ contactPoints })`. */
  readonly layer: string;
}

/** What sources and sinks say about themselves before anything connects. */
export interface Connector {
  /** Names the step in errors and checkpoints, such as `cassandra.eventTable`. */
  readonly name: string;
  /** What is read or written. A checkpoint saved for another identity is refused. Never holds a secret. */
  readonly identity?: Json;
  /** The version of the splits, positions or commits that it stores in checkpoints. Default: 1. */
  readonly version?: number;
  /** Lets a run refuse a missing layer before it connects. */
  readonly requires?: ReadonlyArray<Requirement>;
  /** Set if it cannot be used from a cluster: why not, and the way out. @internal */
  readonly oneMachine?: { readonly because: string; readonly hint: string };
}
