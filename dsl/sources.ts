import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { asTailraceError, type TailraceError, usageError } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { refuseUnknownOptions } from "../core/options.ts";
import type { Batch, Source, Split } from "../core/source.ts";
import { attempt, type Eventually } from "./eventually.ts";
import { streamOf } from "./iterate.ts";

export type { Source };

const BATCH_SIZE = 4096;
const WHOLE: Split<null> = { id: "all", spec: null };

/** What {@link make} needs to know. */
export interface Definition<A, Position, R> {
  /** Names the source in errors and checkpoints. */
  readonly name: string;
  /** What is read, such as a URL without its password. A checkpoint saved for another identity is refused. */
  readonly identity?: Json;
  /** Set this if it never ends by itself. */
  readonly endless?: boolean;
  /** The names of the parts that can be read side by side. Default: one part, `all`. */
  readonly splits?: () => Eventually<ReadonlyArray<string>, R>;
  /**
   * Reads a split from its start, or from the position of an earlier batch, which must be plain data. `signal` is
   * aborted when the run no longer wants the rest. After a TailraceError of kind `unavailable` it is called again.
   */
  readonly read: (
    at: { readonly split: string; readonly signal: AbortSignal },
    from: Position | undefined,
  ) =>
    | AsyncIterable<Batch<A, Position>>
    | Iterable<Batch<A, Position>>
    | Stream.Stream<Batch<A, Position>, unknown, R>;
}

/**
 * A resumable source of your own.
 *
 * @example
 * ```ts
 * const numbers = Source.make<number, number>({
 *   name: "numbers",
 *   async *read(_, from = 0) {
 *     for (let n = from; n < 100; n += 2) yield { values: [n, n + 1], position: n + 2 };
 *   },
 * });
 * ```
 */
export function make<A, Position = Json, R = never>(definition: Definition<A, Position, R>): Source<A, R> {
  refuseUnknownOptions("Source.make", definition, ["name", "identity", "endless", "splits", "read"]);
  if (typeof definition.name !== "string" || typeof definition.read !== "function") {
    throw usageError("Source.make needs a name and a read function", "Pass { name, read }");
  }
  const { name, identity, endless = false, splits = () => [WHOLE.id] } = definition;
  const read = (split: string, from: Position | undefined): Stream.Stream<Batch<A, Position>, TailraceError, R> =>
    Stream.suspend(() => {
      const closing = new AbortController();
      const batches = definition.read({ split, signal: closing.signal }, from);
      if (Stream.isStream(batches)) {
        return Stream.mapError(batches as Stream.Stream<Batch<A, Position>, unknown, R>, (e) => asTailraceError(e));
      }
      return streamOf((signal) => {
        signal.addEventListener("abort", () => closing.abort());
        return batches;
      }, 1);
    });
  return {
    name,
    identity,
    endless,
    open: Effect.map(Effect.context<R>(), (services) => ({
      splits: attempt(splits).pipe(
        Effect.map((ids) => ids.map((id) => ({ id, spec: null }))),
        Effect.provideContext(services),
      ),
      read: (split, from) => Stream.provideContext(read(split.id, from as Position | undefined), services),
    })),
  };
}

/** The elements of an array. A checkpoint holds the index. */
export function fromArray<A>(values: ReadonlyArray<A>): Source<A> {
  const read = (from: number): Stream.Stream<Batch<A, number>> =>
    Stream.unfold(from, (start) => {
      const end = Math.min(start + BATCH_SIZE, values.length);
      return Effect.succeed(start < end ? [{ values: values.slice(start, end), position: end }, end] : undefined);
    });
  return make<A, number>({ name: "array", identity: { length: values.length }, read: (_, from) => read(from ?? 0) });
}

/** Options of the sources that cannot tell by themselves whether they end. */
export interface EndOptions {
  /** Set this if it never ends, so that a step that waits for the end is refused. */
  readonly endless?: boolean;
}

/** The values of an Effect Stream. It has no positions, so a run with checkpoints refuses it. */
export function fromStream<A, E, R>(stream: Stream.Stream<A, E, R>, options?: EndOptions): Source<A, R> {
  refuseUnknownOptions("A source from a Stream or an iterable", options ?? {}, ["endless"]);
  const batches = Stream.map(Stream.chunks(stream), (values) => ({ values, position: null }));
  return { ...make({ name: "stream", endless: options?.endless, read: () => batches }), resumable: false };
}

/** The values of an iterable or async iterable. It has no positions, so a run with checkpoints refuses it. */
export function fromIterable<A>(values: AsyncIterable<A> | Iterable<A>, options?: EndOptions): Source<A> {
  const stream = Symbol.asyncIterator in Object(values) ? streamOf(() => values, 1024) : Stream.unwrap(Effect.map(
    Effect.acquireRelease(
      Effect.sync(() => (values as Iterable<A>)[Symbol.iterator]()),
      (iterator) => Effect.sync(() => iterator.return?.()),
    ),
    (iterator) => Stream.fromIteratorSucceed({ next: () => iterator.next() } as IterableIterator<A>, 1024),
  ));
  return { ...fromStream(stream, options), name: "iterable" };
}
