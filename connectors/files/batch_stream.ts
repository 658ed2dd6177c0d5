import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { asTailraceError, type TailraceError } from "../../core/errors.ts";

/** A read that waits on a named pipe cannot be ended until something is written, which may be never. */
const CLOSING_MS = 1000;

/** A reader's batches as a Stream. Closing it aborts the signal, which wakes a reader that is waiting. */
export function batchStream<A>(open: (signal: AbortSignal) => AsyncIterable<A>): Stream.Stream<A, TailraceError> {
  const opened = Effect.sync(() => {
    const closing = new AbortController();
    return { closing, batches: open(closing.signal)[Symbol.asyncIterator]() };
  });
  const reader = Effect.acquireRelease(opened, ({ closing, batches }) =>
    Effect.callback<void>((resume) => {
      const done = (): void => {
        clearTimeout(timer);
        resume(Effect.void);
      };
      const timer = setTimeout(done, CLOSING_MS);
      closing.abort();
      Promise.resolve(batches.return?.()).then(done, done);
    }));
  return Stream.unwrap(Effect.map(reader, ({ batches }) =>
    Stream.fromAsyncIterable(
      { [Symbol.asyncIterator]: () => ({ next: () => batches.next() }) },
      (thrown) => asTailraceError(thrown),
    )));
}
