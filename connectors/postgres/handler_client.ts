import { setImmediate as nextTurn } from "node:timers/promises";
import { asTailraceError, TailraceError, usageError } from "../../core/errors.ts";
import type { QueryResult, Session } from "./database.ts";
import { stateOf } from "./failures.ts";
import { controlsTransaction } from "./statements.ts";
import { arrayText, textOf } from "./values.ts";

/** Runs a handler's statements in the transaction that also saves the checkpoint. */
export interface Sql {
  /** Runs one statement. `$1`, `$2` and so on stand for the values. */
  query<Row = Record<string, unknown>>(text: string, values?: ReadonlyArray<unknown>): Promise<QueryResult<Row>>;
}

const TRANSACTION_ABORTED = "25P02";

/** The client of one batch. It remembers what went wrong, since a handler may catch an error or not wait for it. */
export class HandlerClient {
  private readonly session: Session;
  private readonly refused: (error: TailraceError) => void;
  private queue: Promise<unknown> = Promise.resolve();
  private ended = false;
  /** The error that has aborted the transaction, unless the handler has since gone back to a savepoint. */
  failure: TailraceError | undefined;

  /** `refused` hears of each statement that was not sent, and that the server therefore knows nothing of. */
  constructor(session: Session, refused: (error: TailraceError) => void) {
    this.session = session;
    this.refused = refused;
  }

  readonly sql: Sql = {
    query: <Row>(text: string, values: ReadonlyArray<unknown> = []) => {
      let result: Promise<QueryResult<Row>>;
      try {
        this.check(text, values);
        const parameters = values.map((value) => Array.isArray(value) ? arrayText(value) : textOf(value));
        result = this.queue.then(() => this.send<Row>(text, parameters));
      } catch (thrown) {
        const error = asTailraceError(thrown);
        this.refused(error);
        result = this.queue.then(() => Promise.reject(error));
      }
      this.queue = result.catch(() => {});
      return result;
    },
  };

  /** Waits for statements that the handler did not wait for, and for those that they lead to. */
  async end(): Promise<void> {
    for (let seen: unknown; seen !== this.queue; await nextTurn()) await (seen = this.queue);
    this.ended = true;
  }

  private async send<Row>(text: string, parameters: unknown[]): Promise<QueryResult<Row>> {
    try {
      const result = await this.session.query<Row>(text, parameters);
      // An empty statement succeeds even in an aborted transaction.
      if (this.failure && await this.recovered()) this.failure = undefined;
      return result;
    } catch (error) {
      if (!this.failure || stateOf(error) !== TRANSACTION_ABORTED) this.failure = error as TailraceError;
      throw error;
    }
  }

  private recovered(): Promise<boolean> {
    return this.session.query("SELECT 1").then(() => true, () => false);
  }

  private check(text: string, values: unknown): void {
    if (this.ended) {
      throw new TailraceError({
        kind: "failed",
        problem: "A handler ran a statement after it had returned",
        hint: "Await each query, and all work that leads to one, inside the handler",
      });
    }
    if (typeof text !== "string" || text.includes("\0") || !Array.isArray(values)) {
      throw usageError("query takes SQL text without NUL, and an array of values", 'Write query("SELECT $1", [value])');
    }
    if (controlsTransaction(text)) {
      throw new TailraceError({
        kind: "failed",
        problem: "A handler tried to begin or end a transaction, but its writes must commit with the checkpoint",
        hint: "Leave out BEGIN, COMMIT and ROLLBACK. To undo part of the work, use a SAVEPOINT",
      });
    }
  }
}
