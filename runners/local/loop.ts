import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import * as Queue from "effect/Queue";
import type * as Scope from "effect/Scope";
import type { TailraceError } from "../../core/errors.ts";
import type { Dataflow } from "../task/dataflow.ts";
import type { Feed } from "./feed.ts";
import { type Action, type Mailbox, WAKE_UP } from "./mailbox.ts";

/** Signals and sockets get a turn at least this often, however busy the loop is. */
const YIELD_EVERY_MS = 2;
/** A pending timer also keeps the process alive while every source waits. */
const LONGEST_SLEEP_MS = 60_000;

/** When and how the loop takes checkpoints. */
export interface Checkpointing {
  /** `Infinity` while there is nothing new to save. */
  dueAt(): number;
  /** Gets ready for one. False if none can be taken just now. */
  ready(): boolean;
  readonly take: Action;
  /** There is something new to save. */
  progressed(): void;
}

/** What the loop drives. */
export interface Loop {
  readonly feeds: ReadonlyArray<Pick<Feed, "stopIfUnwanted" | "isBehind" | "catchUp">>;
  readonly isDone: () => boolean;
  readonly dataflow: Dataflow;
  readonly mailbox: Mailbox;
  readonly checkpointing: Checkpointing;
  readonly now: () => number;
  readonly stop: AbortSignal | undefined;
}

/** Does one thing at a time (a batch, a timer, a checkpoint) until it is done or it is told to stop. */
export const runLoop: (loop: Loop) => Effect.Effect<void, TailraceError, Scope.Scope> = Effect.fnUntraced(
  function* ({ feeds, isDone, dataflow, mailbox, checkpointing, now, stop }) {
    const wake = (): void => void Queue.offerUnsafe(mailbox, WAKE_UP);
    stop?.addEventListener("abort", wake);
    yield* Effect.addFinalizer(() => Effect.sync(() => stop?.removeEventListener("abort", wake)));
    const wakeBy = alarm(now, wake);
    let yieldedAt = performance.now();

    while (true) {
      for (const feed of feeds) yield* feed.stopIfUnwanted();
      if (isDone() || (stop?.aborted && checkpointing.ready())) return;
      if (checkpointing.dueAt() <= now() && checkpointing.ready()) {
        yield* checkpointing.take;
        continue;
      }
      const timersDueAt = dataflow.dueAt();
      const behind = feeds.find((feed) => feed.isBehind());
      if (timersDueAt <= now()) {
        checkpointing.progressed();
        yield* dataflow.wake;
        // Timers that are always due must not starve the sources.
        wake();
      }
      if (behind) yield* behind.catchUp();
      else {
        yield* wakeBy(Math.min(timersDueAt, checkpointing.dueAt()));
        yield* yield* Queue.take(mailbox);
      }
      if (performance.now() - yieldedAt >= YIELD_EVERY_MS) {
        yield* Effect.yieldNow;
        yieldedAt = performance.now();
      }
    }
  },
);

/** Gives a function that makes sure of a ring no later than a time. An early ring does no harm. */
function alarm(now: () => number, ring: () => void): (latest: number) => Action {
  let ringsAt = Infinity;
  let sleeper: Fiber.Fiber<void> | undefined;
  return Effect.fnUntraced(function* (latest) {
    const at = Math.min(latest, now() + LONGEST_SLEEP_MS);
    if (at >= ringsAt) return;
    if (sleeper) yield* Fiber.interrupt(sleeper);
    ringsAt = at;
    const sleep = Effect.map(Effect.sleep(Math.max(0, at - now())), () => {
      ringsAt = Infinity;
      ring();
    });
    sleeper = yield* Effect.forkScoped(sleep, { startImmediately: true });
  });
}
