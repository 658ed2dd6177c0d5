import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { CheckpointStore } from "./checkpoint.ts";
import type { Connector } from "./connector.ts";
import type { TailraceError } from "./errors.ts";
import type { Json } from "./json.ts";

/**
 * What a sink holds after a run with checkpoints has crashed and resumed: each value once; each value once because a
 * repeated write changes nothing; or each value, some perhaps twice.
 */
export type Guarantee = "exactly-once" | "idempotent" | "at-least-once";

/** What a run tells a sink as it opens it. */
export interface SinkContext {
  /** The run's name, if it has one. */
  readonly runName: string | undefined;
  /** The store that the run was given, if it saves checkpoints. A sink's own store is used only then. */
  readonly checkpoints: CheckpointStore | undefined;
  /** The user allowed existing output to be replaced, for the whole run. */
  readonly overwrite: boolean;
  /** Its input never ends by itself. */
  readonly endless: boolean;
  /** No user function has seen the events, so their `raw` bytes are still what they mean. */
  readonly untouched: boolean;
  /** The run is on a cluster, so tasks may write beside this writer. See {@link Sink.inTasks}. @internal */
  readonly cluster?: boolean;
}

/** Tells {@link SinkWriter.prepare} which checkpoint it prepares for. */
export interface CommitPoint {
  /** Nothing more will be written in this run. */
  readonly last: boolean;
}

/**
 * An open sink. The runner calls one method at a time: `start`, then rounds of `write` ... `flush`, `prepare`, (the
 * checkpoint is saved), `commit`. The rounds also happen without a checkpoint store. A call that fails with kind
 * `unavailable` is repeated, so fail that way only where repeating is safe.
 */
export interface SinkWriter<A, Commit = Json> {
  /**
   * Called once the run owns its name. `resumed` is what `prepare` gave for the checkpoint that the run resumes from,
   * and `commit` is called with it next. Without it the run is new: check here that the output is free, but leave no
   * trace until `commit`, so that a kill before the first checkpoint does not block the restart.
   */
  start?(resumed: Commit | undefined): Effect.Effect<void, TailraceError>;
  /** Takes a batch, which is never empty. The source waits while this runs. */
  write(values: ReadonlyArray<A>): Effect.Effect<void, TailraceError>;
  /** Makes all that was written durable. */
  readonly flush?: Effect.Effect<void, TailraceError>;
  /** Makes all that was written durable but not visible. The result is plain data that the checkpoint keeps. */
  prepare?(point: CommitPoint): Effect.Effect<Commit, TailraceError>;
  /** Makes prepared output visible. It is repeated after a crash, perhaps by two runners at once. */
  commit?(prepared: Commit): Effect.Effect<void, TailraceError>;
  /** Set by a sink that owns the checkpoint: this store's `save` also commits what was written, in one transaction. */
  readonly checkpoints?: CheckpointStore;
  /**
   * Plain data for the tasks of the next Spark job, as {@link TaskSinkContext.handout}. It is asked after `start`.
   * @internal
   */
  readonly handout?: Effect.Effect<Json, TailraceError>;
  /**
   * Takes, in order, the receipts of the attempts that count. Their output is then as if given to `write`.
   * @internal
   */
  gather?(receipts: ReadonlyArray<Json>): Effect.Effect<void, TailraceError>;
}

/** What a task on a cluster tells a sink as it opens it. */
export interface TaskSinkContext extends Pick<SinkContext, "untouched" | "endless"> {
  /** What the coordinator's {@link SinkWriter.handout} gave, or `null`. */
  readonly handout: Json;
}

/** One attempt's share of a sink. Attempts can overlap, and one that has lost can write on after its job has ended. */
export interface TaskWriter<A> extends Pick<SinkWriter<A>, "write"> {
  /** Makes all that was written durable, and gives a receipt for {@link SinkWriter.gather}. */
  readonly finish: Effect.Effect<Json, TailraceError>;
}

/** How the tasks of a cluster write to a sink by themselves. */
export interface InTasks<in A, out R = never> {
  /** The events of one persistence id must come in order, and to one task at a time. */
  readonly needsWholeIds?: boolean;
  readonly open: (context: TaskSinkContext) => Effect.Effect<TaskWriter<A>, TailraceError, R | Scope.Scope>;
}

/** Where values go. It is only a description: nothing connects until a run opens it. */
export interface Sink<in A, out R = never> extends Connector {
  readonly guarantee: Guarantee;
  /** True if it uses only an untouched event's `raw` bytes. Such events then arrive with their payload undecoded. */
  readonly takesStored?: boolean;
  /** Without this, a cluster sends all values to the coordinator's writer. @internal */
  readonly inTasks?: InTasks<A, R>;
  /** Connects. An error here is not retried. Closing the scope releases everything and commits nothing. */
  readonly open: (context: SinkContext) => Effect.Effect<SinkWriter<A, unknown>, TailraceError, R | Scope.Scope>;
}
