import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import * as Queue from "effect/Queue";
import type { Loop } from "../local/loop.ts";
import { runLoop } from "../local/loop.ts";
import { type Action, type Mailbox, WAKE_UP } from "../local/mailbox.ts";
import type { Dataflow } from "../task/dataflow.ts";
import type { Exchange } from "./exchange.ts";

/** A source that a task reads by itself. */
export type TaskFeed = Loop["feeds"][number] & { readyForCheckpoint(): boolean };

/** The nodes of one level on one thread, with a loop of their own. */
export class Task {
  readonly dataflow: Dataflow;
  readonly feeds: TaskFeed[] = [];
  /** Unbounded, since every sender waits for room in its window. */
  readonly #mailbox: Mailbox = Effect.runSync(Queue.unbounded<Action>());
  readonly #exchanges: ReadonlyArray<Exchange>;
  #asked: { readonly final: boolean; readonly held: Deferred.Deferred<void> } | undefined;
  #released = Deferred.makeUnsafe<void>();

  constructor(dataflow: Dataflow, exchanges: ReadonlyArray<Exchange>) {
    this.dataflow = dataflow;
    this.#exchanges = exchanges;
  }

  post(action: Action): void {
    Queue.offerUnsafe(this.#mailbox, action);
  }

  /** Drains the steps, and waits until other tasks have taken all that this one sent. */
  settle(final: boolean): Action {
    return Effect.andThen(
      this.dataflow.drain(final),
      Effect.forEach(this.#exchanges, (one) => one.settled(), { discard: true }),
    );
  }

  /** Runs until it fails or is interrupted. */
  run(now: () => number, tracked: boolean, progressed: () => void): Action {
    return runLoop({
      feeds: this.feeds,
      dataflow: this.dataflow,
      mailbox: this.#mailbox,
      now,
      isDone: () => false,
      stop: undefined,
      checkpointing: {
        dueAt: () => this.#asked ? -Infinity : Infinity,
        ready: () => !tracked || this.feeds.every((feed) => feed.readyForCheckpoint()),
        progressed,
        take: Effect.gen({ self: this }, function* () {
          const { final, held } = this.#asked!;
          this.#asked = undefined;
          yield* this.settle(final);
          const released = this.#released = Deferred.makeUnsafe<void>();
          yield* Deferred.succeed(held, undefined);
          yield* Deferred.await(released);
        }),
      },
    });
  }

  /** Has the loop settle and then wait for `release`. */
  hold(final: boolean): Effect.Effect<void> {
    return Effect.suspend(() => {
      const held = Deferred.makeUnsafe<void>();
      this.#asked = { final, held };
      this.post(WAKE_UP);
      return Deferred.await(held);
    });
  }

  release(): void {
    Deferred.doneUnsafe(this.#released, Effect.void);
  }
}
