import * as Effect from "effect/Effect";
import type { Sink, SinkWriter } from "../core/sink.ts";

/** A sink that keeps its values in memory, for as many runs as use it. */
export interface CollectingSink<A> extends Sink<A> {
  /** What has been committed: each value once, however often the run crashed and resumed. */
  readonly values: A[];
  /** {@link values}, and then what the open run has written but not yet committed. */
  readonly written: A[];
  /** Resolves with {@link written} once that has `count` values. Rejects after `timeoutMs` of real time (10 s). */
  waitFor(count: number, timeoutMs?: number): Promise<A[]>;
}

/** An exactly-once sink for assertions. */
export function collectingSink<A = unknown>(): CollectingSink<A> {
  const committed: A[] = [];
  // A checkpoint holds only the number of a stage, so the values need not be plain data.
  const stages = new Map<number, A[]>();
  const watchers = new Set<() => void>();
  let stageCount = 0;
  let uncommitted: A[] = [];

  function openWriter(): SinkWriter<A, number> {
    const own: A[] = uncommitted = [];
    return {
      write: (values) =>
        Effect.sync(() => {
          for (const value of values) own.push(value);
          for (const watcher of watchers) watcher();
        }),
      prepare: () =>
        Effect.sync(() => {
          stages.set(++stageCount, [...own]);
          return stageCount;
        }),
      commit: (stage) =>
        Effect.sync(() => {
          for (const value of stages.get(stage) ?? []) committed.push(value);
          stages.delete(stage);
          own.length = 0;
          for (const watcher of watchers) watcher();
        }),
    };
  }

  const written = (): A[] => committed.concat(uncommitted);
  return {
    name: "collecting",
    guarantee: "exactly-once",
    open: () => Effect.acquireRelease(Effect.sync(openWriter), () => Effect.sync(() => uncommitted = [])),
    get values() {
      return [...committed];
    },
    get written() {
      return written();
    },
    waitFor: (count, timeoutMs = 10_000) =>
      new Promise((resolve, reject) => {
        const timer = setTimeout(() => {
          watchers.delete(watcher);
          reject(new Error(`The sink has ${written().length} of ${count} values after ${timeoutMs} ms`));
        }, timeoutMs);
        const watcher = (): void => {
          if (committed.length + uncommitted.length < count) return;
          clearTimeout(timer);
          watchers.delete(watcher);
          resolve(written());
        };
        watchers.add(watcher);
        watcher();
      }),
  };
}
