import * as Effect from "effect/Effect";
import * as Queue from "effect/Queue";
import * as Stream from "effect/Stream";
import { asTailraceError, type TailraceError } from "../core/errors.ts";

/**
 * An async iterable as a Stream that reads at most `readAhead` values ahead, and hands on together what has gathered.
 * Closing the Stream runs the iterator's `finally` blocks.
 */
export function streamOf<A>(
  open: (signal: AbortSignal) => AsyncIterable<A> | Iterable<A>,
  readAhead: number,
): Stream.Stream<A, TailraceError> {
  return Stream.callback<A, TailraceError>((queue) =>
    Effect.acquireRelease(
      Effect.sync(() => {
        const closing = new AbortController();
        const pump = async (): Promise<void> => {
          for await (const value of open(closing.signal)) {
            if (closing.signal.aborted) return;
            if (!Queue.offerUnsafe(queue, value) && !await Effect.runPromise(Queue.offer(queue, value))) return;
          }
        };
        const done = pump().then(
          () => Queue.endUnsafe(queue),
          (thrown) => Effect.runSync(Queue.fail(queue, asTailraceError(thrown))),
        );
        return { closing, done };
      }),
      ({ closing, done }) =>
        Effect.sync(() => closing.abort()).pipe(
          Effect.andThen(Queue.shutdown(queue)),
          Effect.andThen(Effect.promise(() => settledWithin(done, CLEAN_UP_MS))),
        ),
    ), { bufferSize: readAhead });
}

/** A generator that is waiting cannot be closed until it wakes, which may be never. */
const CLEAN_UP_MS = 1000;

function settledWithin(work: Promise<unknown>, ms: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms);
    work.then(() => {
      clearTimeout(timer);
      resolve();
    });
  });
}
