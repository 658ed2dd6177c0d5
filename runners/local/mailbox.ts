import * as Effect from "effect/Effect";
import type * as Queue from "effect/Queue";
import type * as Scope from "effect/Scope";
import type { TailraceError } from "../../core/errors.ts";

/** Work for the run's one loop. Between two of these, positions, state and sinks agree, so a checkpoint can be taken. */
export type Action = Effect.Effect<void, TailraceError, Scope.Scope>;

/** Bounded, so readers wait when the loop is slow. */
export type Mailbox = Queue.Queue<Action>;

/** Only wakes the loop. */
export const WAKE_UP: Action = Effect.void;

/** Batches that have been read and wait for the loop. Each reader holds one more. */
export const WAITING_BATCHES = 2;
