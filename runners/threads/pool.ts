import { Worker } from "node:worker_threads";
import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { messageOf, TailraceError } from "../../core/errors.ts";
import type { Origin } from "../options.ts";
import { repeatedWarnings } from "../repeated_warnings.ts";
import type { Began, Calls, FromWorker, Metered, Traffic } from "./messages.ts";
import { COORDINATOR } from "./placement.ts";

/** How long workers get to close their connections before they are ended by force. */
const CLOSE_MS = 2000;

/** Worker threads, which end with the scope. */
export interface Pool {
  call<Name extends keyof Calls>(
    thread: number,
    name: Name,
    argument: Calls[Name][0],
  ): Effect.Effect<Calls[Name][1], TailraceError>;
  callAll<Name extends keyof Calls>(
    name: Name,
    argument: Calls[Name][0],
  ): Effect.Effect<Calls[Name][1][], TailraceError>;
  post(traffic: Traffic): void;
  fail(error: TailraceError): void;
  /** The first failure of any thread. Calls fail with it too, so that a dead worker keeps nobody waiting. */
  readonly failure: Effect.Effect<never, TailraceError>;
}

export const openPool: (
  size: number,
  origin: Origin,
  receive: (message: Traffic | Began | Metered | { readonly kind: "progressed" }) => void,
) => Effect.Effect<Pool, never, Scope.Scope> = Effect.fnUntraced(function* (size, origin, receive) {
  const runFork = Effect.runForkWith(yield* Effect.context());
  const failed = Deferred.makeUnsafe<never, TailraceError>();
  const failure = Deferred.await(failed);
  const fail = (error: TailraceError): void => void Deferred.doneUnsafe(failed, Effect.fail(error));
  const answers = new Map<number, (result: unknown) => void>();
  const isRepeated = repeatedWarnings();
  const dead = new Set<number>();
  let calls = 0;

  function take(thread: number, message: FromWorker): void {
    switch (message.kind) {
      case "answer":
        answers.get(message.id)?.(message.result);
        return void answers.delete(message.id);
      case "failed":
        return fail(new TailraceError({ ...message.details, cause: message.stack }));
      case "log": {
        const { level, text } = message;
        if (isRepeated(level, text, thread)) return;
        return void runFork(Effect.logWithLevel(level)(text));
      }
      default:
        return "to" in message && message.to !== COORDINATOR
          ? workers[message.to].postMessage(message)
          : receive(message);
    }
  }

  const module = new URL(import.meta.url.replace(/pool(\.\w+)$/, "worker$1"));
  const workers = Array.from({ length: size }, (_, thread) => {
    const died = (why: string, cause?: unknown): void => {
      dead.add(thread);
      const hint = "Run it again; with checkpoints it goes on where it stopped. --copies 1 runs without threads";
      fail(new TailraceError({ kind: "failed", problem: `Worker ${thread + 1} of ${size} died: ${why}`, hint, cause }));
    };
    return new Worker(module, { workerData: { thread, origin, isTailraceWorker: true } })
      .on("message", (message: FromWorker) => take(thread, message))
      .on("error", (error) => died(messageOf(error), error))
      .on("exit", (code) => died(`it exited with code ${code}`));
  });

  const ask = (thread: number, name: keyof Calls, argument: unknown): Effect.Effect<never> =>
    Effect.callback((resume) => {
      answers.set(++calls, (result) => resume(Effect.succeed(result as never)));
      workers[thread].postMessage({ kind: "call", id: calls, name, argument });
    });
  const threads = workers.map((_, thread) => thread);
  yield* Effect.addFinalizer(() =>
    Effect.promise(async () => {
      const closing = Effect.forEach(threads.filter((thread) => !dead.has(thread)), (thread) =>
        ask(thread, "close", null), { concurrency: "unbounded" });
      await Effect.runPromise(Effect.timeoutOption(closing, CLOSE_MS));
      for (const worker of workers) {
        worker.terminate();
      }
    })
  );

  const call: Pool["call"] = (thread, name, argument) => Effect.raceFirst(failure, ask(thread, name, argument));
  return {
    call,
    callAll: (name, argument) =>
      Effect.forEach(threads, (thread) => call(thread, name, argument), { concurrency: "unbounded" }),
    post: (traffic) => workers[traffic.to].postMessage(traffic),
    fail,
    failure,
  } satisfies Pool;
});
