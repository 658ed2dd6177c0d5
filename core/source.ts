import type * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type * as Stream from "effect/Stream";
import type { Connector } from "./connector.ts";
import type { TailraceError } from "./errors.ts";
import type { Json } from "./json.ts";

/** A part of a source that can be read on its own: a token range, a partition, a file. */
export interface Split<Spec = Json> {
  /** Unique in its round, the same in every run, and readable: it appears in errors. */
  readonly id: string;
  /** Plain data that says what to read. It is saved once, so a resumed run reads the same splits. */
  readonly spec: Spec;
}

/** Values, and the position after the last of them. An empty batch still carries progress. */
export interface Batch<A, Position = Json> {
  readonly values: ReadonlyArray<A>;
  /** Plain data, never changed once handed over. Reading from it gives exactly what follows this batch. */
  readonly position: Position;
  /** Plain data for {@link SourceReader.nextRound}, saved with the position. A repeated key replaces its note. */
  readonly notes?: ReadonlyArray<readonly [key: string, note: Json]>;
  /** Changes to the split's {@link SplitMemory}, saved with the position. `null` forgets a key. */
  readonly remember?: ReadonlyArray<readonly [key: string, value: Json]>;
  /** Asks for a commit, and so for {@link SourceReader.acknowledge}, right after this batch. */
  readonly urgent?: boolean;
}

/**
 * What a split must remember that is too large for a position, such as a counter for each id: a checkpoint saves only
 * the keys that changed. It reflects every batch that the runner has taken from the split, in this run or before.
 */
export interface SplitMemory {
  get(key: string): Json | undefined;
  entries(): Iterable<readonly [key: string, value: Json]>;
}

/** An open source. */
export interface SourceReader<A, Spec = Json, Position = Json> {
  /** Lists the splits of the first round. A resumed run does not call it, unless it looks for new splits. */
  readonly splits: Effect.Effect<ReadonlyArray<Split<Spec>>, TailraceError>;
  /** Called in place of the first `splits` when a run goes on with saved splits, wherever they are then read. */
  resumed?(): void;
  /**
   * Reads one split, from its start or from a batch's position. Do not retry here: after an error of kind
   * `unavailable` the runner waits, then calls this again with the position of the last batch.
   */
  read(
    split: Split<Spec>,
    from: Position | undefined,
    memory: SplitMemory,
  ): Stream.Stream<Batch<A, Position>, TailraceError>;
  /** Makes the next round's splits from the notes of a round, once all of that round has been read. */
  nextRound?(notes: ReadonlyMap<string, Json>): Effect.Effect<ReadonlyArray<Split<Spec>>, TailraceError>;
  /**
   * Called after a commit of the sinks, with the position of the last batch that they have wholly got, for each split
   * that has moved. It is repeated after an error of kind `unavailable`.
   */
  acknowledge?(positions: ReadonlyMap<string, Position>): Effect.Effect<void, TailraceError>;
  /** For progress: how much of a bounded split lies before a position, from 0 to 1. */
  fractionOf?(split: Split<Spec>, position: Position): number | undefined;
  /** For the lag: how many records these splits have after their positions. */
  behind?(
    splits: ReadonlyArray<readonly [Split<Spec>, Position | undefined]>,
  ): Effect.Effect<number, TailraceError>;
  /** How many splits of a bounded source are read at once. Default: 4. An endless source reads all at once. */
  readonly concurrency?: number;
  /** For an endless source: how often `splits` is asked again. Splits with new ids are added. */
  readonly findSplitsEveryMs?: number;
}

/** Where values come from. It is only a description: nothing connects until a run opens it. */
export interface Source<out A, out R = never> extends Connector {
  /** True if it never ends by itself. */
  readonly endless: boolean;
  /** False if positions mean nothing to a later run. Such a source is refused when a run has checkpoints. */
  readonly resumable?: boolean;
  /** The way out that this refusal names. */
  readonly resumeHint?: string;
  /** Its server keeps its progress, and moves its parts between processes. Steps with state are refused after it. */
  readonly shared?: boolean;
  /** A batch may hold a TailraceError in place of a record that cannot be read. The run's error policy then applies. */
  readonly damaged?: boolean;
  /** Connects and checks what can be checked. An error here is not retried. */
  readonly open: Effect.Effect<SourceReader<A, unknown, unknown>, TailraceError, R | Scope.Scope>;
  /**
   * Set by a source that delivers its payloads as stored bytes. The function returns a new value with the payload
   * decoded, or throws. The runner applies it just before the first step that needs payloads. If it is given `fields`,
   * the payload's other fields may be left out.
   */
  readonly payloads?: Effect.Effect<PayloadDecoder<A>, TailraceError, R>;
}

/** See {@link Source.payloads}. Declared through a method, so that a source of a subtype is a source of its supertype. */
export type PayloadDecoder<A> = { decode(stored: A, fields?: ReadonlyArray<string>): A }["decode"];
