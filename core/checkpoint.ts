import * as Context from "effect/Context";
import type * as Effect from "effect/Effect";
import type * as Stream from "effect/Stream";
import type { TailraceError } from "./errors.ts";

/** The small part of a checkpoint, rewritten by every save. */
export interface CheckpointHead {
  /** 1 after the first save, and one more after each. */
  readonly revision: number;
  /** The runner's versioned record. A store does not look inside. */
  readonly record: string;
}

/** One position or piece of state. All three parts are well-formed text without NUL; keys can be long. */
export interface CheckpointEntry {
  readonly section: string;
  readonly key: string;
  readonly value: string;
}

/** Sets an entry or, with a `null` value, removes it. */
export type CheckpointChange = Omit<CheckpointEntry, "value"> & { readonly value: string | null };

/** One atomic step from a checkpoint to the next. */
export interface CheckpointSave {
  /** The revision that must be stored now; 0 if there must be none. */
  readonly expected: number;
  readonly record: string;
  /** At most one for each entry. It can be larger than memory, and can be iterated more than once. */
  readonly changes: Iterable<CheckpointChange>;
  /** Removes all of the name's entries before the changes are applied. */
  readonly clear?: boolean;
}

/** Keeps one checkpoint for each run name. An error of kind `unavailable` is retried by the runner. */
export interface CheckpointStore {
  /** Where it is, for messages, such as `sqlite:/data/progress.db`. Never holds a secret. */
  readonly location: string;
  readonly head: (name: string) => Effect.Effect<CheckpointHead | undefined, TailraceError>;
  /** The entries of one section, in any order, in pages. */
  readonly entries: (name: string, section: string) => Stream.Stream<ReadonlyArray<CheckpointEntry>, TailraceError>;
  /** Applies all of a save, durably, or none of it. Gives `false` if the stored revision is not the expected one. */
  readonly save: (name: string, save: CheckpointSave) => Effect.Effect<boolean, TailraceError>;
  /** The names that have a checkpoint. */
  readonly names: Effect.Effect<ReadonlyArray<string>, TailraceError>;
}

/** The service that a connector's `checkpoints` layer provides. A run that finds it saves its progress there. */
export class Checkpoints extends Context.Service<Checkpoints, CheckpointStore>()("tailrace/Checkpoints") {}
