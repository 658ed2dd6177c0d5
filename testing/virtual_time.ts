import { setImmediate as nextTurn } from "node:timers/promises";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Scheduler from "effect/Scheduler";
import * as TestClock from "effect/testing/TestClock";
import { usageError } from "../core/errors.ts";
import type { Input } from "../dsl/from.ts";
import type { Job } from "../dsl/pipeline.ts";
import { collect, run } from "../runners/execute.ts";
import type { ReadOptions, RunOptions } from "../runners/options.ts";
import type { RunSummary } from "../runners/summary.ts";

/** A clock that moves only when the test says so. Pauses, timers, back-off and checkpoints all follow it. */
export interface VirtualTime {
  /** Epoch milliseconds. */
  readonly now: number;
  /** Starts a job on this clock. */
  run(job: Job, options?: RunOptions): Promise<RunSummary>;
  /** Moves the clock, and at each timer on the way lets the runs do all that they can. */
  advance(ms: number): Promise<void>;
  /** Moves the clock from timer to timer until the promise, usually that of `run`, has settled. */
  finish<A>(work: Promise<A>): Promise<A>;
  /** The values of a bounded pipeline, with every wait skipped. */
  collect<A>(input: Input<A>, options?: ReadOptions): Promise<A[]>;
  /** Puts any Effect on this clock. */
  provide<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R>;
}

/** Effect's TestClock would warn of a test that lets real time pass before it advances. */
const NEVER_WARN = { warningDelay: Infinity };

/** A new clock, which starts at `start` in epoch milliseconds. */
export function virtualTime(start = 0): VirtualTime {
  const clock = Effect.runSync(Effect.scoped(TestClock.make(NEVER_WARN)));
  const scheduler = new CountingScheduler();
  const moveTo = (time: number): Promise<void> => Effect.runPromise(clock.setTime(time));
  const nextTimer = (): number => clock.stateUnsafe().sleeps[0]?.[0] ?? Infinity;
  let isSet = false;
  const set = moveTo(start).then(() => isSet = true);
  const now = (): number => isSet ? clock.currentTimeMillisUnsafe() : start;
  const provide: VirtualTime["provide"] = (effect) =>
    Effect.andThen(Effect.promise(() => set), effect).pipe(
      Effect.provideService(Clock.Clock, clock),
      Effect.provideService(Scheduler.Scheduler, scheduler),
    );

  async function finish<A>(work: Promise<A>): Promise<A> {
    let settled = false;
    work.then(() => settled = true, () => settled = true);
    for (await scheduler.idle(); !settled; await scheduler.idle()) {
      if (nextTimer() < Infinity) await moveTo(nextTimer());
    }
    return work;
  }

  return {
    get now() {
      return now();
    },
    provide,
    finish,
    run(job, options) {
      const running = Effect.runPromise(provide(run(job, options)));
      // It may fail during `advance`, before the test awaits it.
      running.catch(() => {});
      return running;
    },
    collect: (input, options) => finish(Effect.runPromise(provide(collect(input, options)))),
    async advance(ms) {
      if (!Number.isFinite(ms) || ms < 0) {
        throw usageError(`Time cannot advance by "${ms}"`, "Give milliseconds, 0 or more");
      }
      await set;
      const end = now() + ms;
      for (await scheduler.idle(); nextTimer() <= end; await scheduler.idle()) await moveTo(nextTimer());
      await moveTo(end);
    },
  };
}

/** Knows when no fiber has work left. The clock alone cannot tell, once a promise stands between two fibers. */
class CountingScheduler implements Scheduler.Scheduler {
  readonly #real = new Scheduler.MixedScheduler();
  readonly executionMode = this.#real.executionMode;
  #waiting = 0;

  shouldYield(fiber: Parameters<Scheduler.Scheduler["shouldYield"]>[0]): boolean {
    return this.#real.shouldYield(fiber);
  }

  makeDispatcher(): Scheduler.SchedulerDispatcher {
    const real = this.#real.makeDispatcher();
    return {
      flush: () => real.flush(),
      scheduleTask: (task, priority) => {
        this.#waiting++;
        real.scheduleTask(() => {
          this.#waiting--;
          task();
        }, priority);
      },
    };
  }

  async idle(): Promise<void> {
    do await nextTurn(); while (this.#waiting > 0);
  }
}
