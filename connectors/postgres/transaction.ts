import * as Effect from "effect/Effect";
import * as FiberSet from "effect/FiberSet";
import { asTailraceError, type ErrorPlace, TailraceError, usageError } from "../../core/errors.ts";
import { placeOf } from "../../core/event.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Sink } from "../../core/sink.ts";
import { type Postgres, postgresRequirement, type Session } from "./database.ts";
import { HandlerClient, type Sql } from "./handler_client.ts";
import { openTransaction } from "./open_transaction.ts";

/** Writes its input with `sql`. It is done when the promise or the Effect that it returns is. */
export type Handler<Input, R = never> = (
  input: Input,
  sql: Sql,
) => void | PromiseLike<unknown> | Effect.Effect<unknown, unknown, R>;

/** One handler: for each value, or for each batch of values. */
export type TransactionOptions<A, R = never> =
  | { readonly each: Handler<A, R>; readonly batch?: undefined }
  | { readonly batch: Handler<ReadonlyArray<A>, R>; readonly each?: undefined };

/**
 * Calls a handler inside the transaction that also saves the checkpoint, so that what it writes with `sql` is written
 * exactly once. After a crash it is called again for the values whose writes were rolled back.
 *
 * @example
 * ```ts
 * const deposits = Postgres.transaction<{ account: string; amount: number }>({
 *   each: ({ account, amount }, sql) =>
 *     sql.query("UPDATE accounts SET balance = balance + $1 WHERE id = $2", [amount, account]),
 * });
 * ```
 */
export function transaction<A, R = never>(options: TransactionOptions<A, R>): Sink<A, Postgres | R> {
  refuseUnknownOptions("Postgres.transaction", options, ["each", "batch"]);
  const handler = (options.each ?? options.batch) as Handler<unknown, R>;
  if (typeof handler !== "function" || (options.each && options.batch)) {
    throw usageError(
      "Postgres.transaction needs one handler",
      "Write transaction({ each: (value, sql) => … }) or transaction({ batch: (values, sql) => … })",
    );
  }
  return {
    name: "postgres.transaction",
    requires: [postgresRequirement],
    guarantee: "exactly-once",
    open: Effect.fnUntraced(function* (context) {
      const { run, ending } = yield* openTransaction(context);
      const runEffect = yield* FiberSet.makeRuntimePromise<R>();
      let refusal: TailraceError | undefined;

      async function handle(session: Session, values: ReadonlyArray<A>): Promise<void> {
        const client = new HandlerClient(session, (error) => refusal ??= error);
        let place: ErrorPlace = {};
        try {
          for (const input of options.each ? values : [values]) {
            if (refusal || client.failure) break;
            place = placeOf(input);
            const result = handler(input, client.sql);
            await (Effect.isEffect(result) ? runEffect(result as Effect.Effect<unknown, unknown, R>) : result);
          }
        } catch (thrown) {
          // The statement's own error says whether to try again, however the handler has wrapped it.
          throw asTailraceError(refusal ?? client.failure ?? thrown, { place });
        }
        await client.end();
        if (refusal) throw asTailraceError(refusal, { place });
        if (client.failure) throw swallowed(client.failure, place);
      }

      return {
        ...ending,
        write: (values) => run((session) => handle(session, values)),
        flush: Effect.suspend(() => refusal ? run(() => Promise.reject(refusal)) : Effect.void),
      };
    }),
  };
}

function swallowed({ kind, problem, hint, cause }: TailraceError, place: ErrorPlace): TailraceError {
  const advice =
    "The handler went on after this error, which had aborted the transaction. To survive an error, set a " +
    "SAVEPOINT before the statement and ROLLBACK TO it";
  return new TailraceError({ kind, problem, hint: kind === "unavailable" ? hint : advice, place, cause });
}
