import * as Effect from "effect/Effect";
import { asTailraceError, type TailraceError, usageError } from "../core/errors.ts";

/** A result that may take time: a plain value, a promise or an Effect. */
export type Eventually<A, R = never> = Effect.Effect<A, unknown, R> | PromiseLike<A> | A;

/** What an {@link Eventually} comes to. */
export type ResultOf<T> = T extends Effect.Effect<infer A, unknown, unknown> ? A : Awaited<T>;

/** The services that an {@link Eventually} needs. */
export type NeedsOf<T> = T extends Effect.Effect<unknown, unknown, infer R> ? R : never;

/** A promise is truthy and prints as `{}`: let through, it would give a wrong result in silence. */
export function synchronous<A>(result: A): A {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw usageError("The function returned a promise", "Do asynchronous work in Pipeline.mapAsync or Pipeline.tap");
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** Calls a user's function as an Effect. Whatever it throws, rejects or fails with becomes a TailraceError. */
export function attempt<A, R = never>(call: () => Eventually<A, R>): Effect.Effect<A, TailraceError, R> {
  return Effect.suspend((): Effect.Effect<A, unknown, R> => {
    const result = call();
    if (Effect.isEffect(result)) return result as Effect.Effect<A, unknown, R>;
    return isThenable(result) ? Effect.promise(() => result as PromiseLike<A>) : Effect.succeed(result as A);
  }).pipe(Effect.catchDefect(Effect.fail), Effect.mapError((thrown) => asTailraceError(thrown)));
}
