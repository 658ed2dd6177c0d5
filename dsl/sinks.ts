import * as Effect from "effect/Effect";
import { usageError } from "../core/errors.ts";
import type { Json } from "../core/json.ts";
import { refuseUnknownOptions } from "../core/options.ts";
import type { Sink } from "../core/sink.ts";
import { attempt, type Eventually } from "./eventually.ts";

export type { Sink };

/** What {@link make} needs to know. Each function may return a promise or an Effect, and is awaited. */
export interface Definition<A, Handle, R> {
  /** Names the sink in errors and checkpoints. */
  readonly name: string;
  /** What is written. A checkpoint saved for another identity is refused. */
  readonly identity?: Json;
  /** Set this if writing a value again changes nothing. */
  readonly idempotent?: boolean;
  /** Opens a connection or the like, which the other functions get. */
  readonly open?: () => Eventually<Handle, R>;
  /** Takes a batch. After a TailraceError of kind `unavailable` it is called again with the same batch. */
  readonly write: (values: ReadonlyArray<A>, handle: Handle) => Eventually<unknown, R>;
  /** Makes what was written durable. It is called before each checkpoint and at the end. */
  readonly flush?: (handle: Handle) => Eventually<unknown, R>;
  /** Called however the run ends. */
  readonly close?: (handle: Handle) => Eventually<unknown, R>;
}

/**
 * A sink of your own. After a crash it gets again what it got since the last checkpoint.
 *
 * @example
 * ```ts
 * const printer = Sink.make<string>({ name: "printer", write: (lines) => console.log(lines.join("\n")) });
 * ```
 */
export function make<A, Handle = undefined, R = never>(definition: Definition<A, Handle, R>): Sink<A, R> {
  refuseUnknownOptions("Sink.make", definition, ["name", "identity", "idempotent", "open", "write", "flush", "close"]);
  if (typeof definition.name !== "string" || typeof definition.write !== "function") {
    throw usageError("Sink.make needs a name and a write function", "Pass { name, write }");
  }
  const { name, identity, idempotent, open, write, flush, close } = definition;
  return {
    name,
    identity,
    guarantee: idempotent ? "idempotent" : "at-least-once",
    open: Effect.fnUntraced(function* () {
      const provided = Effect.provideContext(yield* Effect.context<R>());
      const handle = yield* Effect.acquireRelease(
        attempt<Handle, R>(() => open?.() as Eventually<Handle, R>),
        (handle) => Effect.orDie(attempt<unknown, R>(() => close?.(handle))),
      );
      return {
        write: (values: ReadonlyArray<A>) => Effect.asVoid(provided(attempt<unknown, R>(() => write(values, handle)))),
        flush: Effect.asVoid(provided(attempt<unknown, R>(() => flush?.(handle)))),
      };
    }),
  };
}
