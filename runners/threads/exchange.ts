import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import type { Step } from "../../dsl/step.ts";
import type { Chunk, Consumer } from "../task/consumer.ts";
import type { Meter } from "../watch/meters.ts";
import type { Place } from "./placement.ts";
import { router } from "./router.ts";

/** How many chunks one sender may have on their way to one receiver. */
const WINDOW = 4;

export interface ExchangeOptions {
  readonly route: Place["route"];
  readonly step: Step | undefined;
  /** The threads of the target's copies. A direct route sends its values to the first. */
  readonly receivers: ReadonlyArray<number>;
  /** Without a chunk, it says that this sender has ended. */
  readonly send: (thread: number, chunk?: Chunk) => void;
  /** A slow step follows, so chunks are kept to the size that the receivers ask for. */
  readonly paced: boolean;
  /** That of the target, whose buffer the windows are. */
  readonly meter: Meter;
}

/** The sending end of an edge between tasks. A push waits while a receiver's window is full. */
export class Exchange {
  readonly consumer: Consumer;
  readonly #options: ExchangeOptions;
  readonly #underWay = new Map<number, number>();
  #appetite = 1;
  #recheck: (() => void) | undefined;

  constructor(options: ExchangeOptions) {
    this.#options = options;
    const { route, step, receivers, paced } = options;
    options.meter.room += receivers.length * (paced ? WINDOW / 2 : WINDOW);
    const sharesOf = route === "direct" ? (chunk: Chunk) => [chunk] : router(route, step!, receivers.length);
    this.consumer = {
      push: (chunk) =>
        Effect.suspend(() =>
          Effect.forEach(
            sharesOf(chunk),
            (share, copy) => share.values.length > 0 ? this.#send(receivers[copy], share) : Effect.void,
            { discard: true },
          )
        ),
      // What comes before a step that can have had enough is in that step's own task.
      demand: () => Infinity,
      appetite: paced ? () => this.#appetite * (route === "direct" ? 1 : receivers.length) : undefined,
      end: Effect.forEach(receivers, (thread) => this.#send(thread), { discard: true }),
    };
  }

  /** A receiver has put a chunk through its steps. */
  taken(thread: number, appetite: number): void {
    this.#underWay.set(thread, this.#underWay.get(thread)! - 1);
    this.#options.meter.held--;
    this.#appetite = appetite;
    this.#recheck?.();
  }

  /** Waits until all that was sent has been taken. */
  settled(): Effect.Effect<void> {
    return this.#until(() => [...this.#underWay.values()].every((count) => count === 0));
  }

  #send(thread: number, chunk?: Chunk): Effect.Effect<void, TailraceError> {
    const count = (): number => this.#underWay.get(thread) ?? 0;
    return Effect.map(this.#until(() => count() < (this.#options.paced ? WINDOW / 2 : WINDOW)), () => {
      this.#underWay.set(thread, count() + 1);
      this.#options.meter.held++;
      this.#options.send(thread, chunk);
    });
  }

  #until(holds: () => boolean): Effect.Effect<void> {
    return Effect.suspend(() =>
      holds() ? Effect.void : Effect.callback<void>((resume) => {
        this.#recheck = () => {
          if (!holds()) return;
          this.#recheck = undefined;
          resume(Effect.void);
        };
      })
    );
  }
}
