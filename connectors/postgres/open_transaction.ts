import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import type { CheckpointSave } from "../../core/checkpoint.ts";
import { asTailraceError, TailraceError } from "../../core/errors.ts";
import type { SinkContext, SinkWriter } from "../../core/sink.ts";
import { BEGIN, type CheckpointTables } from "./checkpoint_tables.ts";
import { storeOn, tablesIn } from "./checkpoints.ts";
import { attempt, type Pool, Postgres, type Session, withSession } from "./database.ts";

/** The transaction in which a sink writes, from one checkpoint to the next. */
export interface OpenTransaction {
  /** Runs work in it, and begins it if need be. A failure ends it for good: nothing commits afterwards. */
  run<A>(work: (session: Session) => Promise<A>): Effect.Effect<A, TailraceError>;
  /** The part of a writer that commits: with the checkpoint, or else by itself. */
  readonly ending: Pick<SinkWriter<never>, "checkpoints" | "prepare" | "commit">;
}

/** The checkpoint that this runner saved last. */
interface Claim {
  readonly tables: CheckpointTables;
  readonly name: string;
  readonly revision: number;
}

/** Connects a sink. */
export const openTransaction: (
  context: SinkContext,
) => Effect.Effect<OpenTransaction, TailraceError, Postgres | Scope.Scope> = Effect.fnUntraced(function* (context) {
  const pool = yield* (yield* Postgres).open;
  const transaction = new Transaction(pool);
  const run: OpenTransaction["run"] = (work) => attempt(() => transaction.run(work));
  if (context.checkpoints === undefined) {
    yield* attempt(async () => pool.give(await pool.take()));
    return { run, ending: { prepare: () => Effect.succeed(true), commit: () => attempt(() => transaction.commit()) } };
  }
  const tables = yield* tablesIn(pool);
  const save = (name: string, save: CheckpointSave): Effect.Effect<boolean, TailraceError> =>
    attempt(() => transaction.save(tables, name, save));
  return { run, ending: { checkpoints: { ...storeOn(pool, tables), save } } };
});

class Transaction {
  private readonly pool: Pool;
  private session: Session | undefined;
  private failure: TailraceError | undefined;
  private claim: Claim | undefined;
  /** Older runners may still hold locks on the rows that this one will write. */
  private mustEvict = true;

  constructor(pool: Pool) {
    this.pool = pool;
  }

  async run<A>(work: (session: Session) => Promise<A>): Promise<A> {
    if (this.failure) throw this.failure;
    const session = this.session ??= await this.begin();
    try {
      return await work(session);
    } catch (thrown) {
      session.close();
      const error = asTailraceError(thrown);
      if (error.kind !== "unavailable") throw this.failure = error;
      // The work cannot be repeated by itself, since all before it is lost too.
      const problem = `${error.problem}; the open transaction is lost`;
      throw this.failure = new TailraceError({ kind: "rolledBack", problem, hint: error.hint, cause: error.cause });
    }
  }

  /** If the answer to the commit is lost, the stored checkpoint tells the runner which way it went. */
  async save(tables: CheckpointTables, name: string, save: CheckpointSave): Promise<boolean> {
    if (this.failure) throw this.failure;
    const claim = { tables, name, revision: save.expected + 1 };
    if (this.session === undefined) {
      return await withSession(this.pool, async (session) => {
        await session.query(BEGIN);
        const saved = await tables.commit(session, name, save);
        // The conflict can be with an earlier try of this very save.
        if (saved || (await tables.head(session, name))?.record === save.record) this.claim = claim;
        return saved;
      });
    }
    const saved = await this.run((session) => tables.commit(session, name, save));
    this.release();
    if (saved) this.claim = claim;
    else this.failure = takenOver(name);
    return saved;
  }

  async commit(): Promise<void> {
    if (this.session === undefined && !this.failure) return;
    await this.run(async (session) => {
      // Tells a connection that was lost earlier from one that is lost in the commit.
      await session.query("SELECT 1");
      await session.query("COMMIT").catch((error: TailraceError) => {
        if (!session.closed && error.kind !== "unavailable") throw error;
        throw new TailraceError({
          kind: "failed",
          problem: `${error.problem}; it is not known whether the commit was made`,
          hint: "Look at the tables before you run again. A run with checkpoints finds this out by itself",
          cause: error.cause,
        });
      });
    });
    this.release();
  }

  private release(): void {
    this.pool.give(this.session!);
    this.session = undefined;
  }

  /**
   * A runner marks its transaction and then checks its claim; a newer one saves and then evicts what is marked. So an
   * older transaction is either never begun or ended.
   */
  private async begin(): Promise<Session> {
    const session = await this.pool.take();
    try {
      await session.query(BEGIN);
      if (this.claim === undefined) return session;
      const { tables, name, revision } = this.claim;
      await tables.mark(session, name, revision);
      if ((await tables.head(session, name))?.revision !== revision) throw takenOver(name);
      if (this.mustEvict) await tables.evict(session, name, revision - 1);
      this.mustEvict = false;
      return session;
    } catch (thrown) {
      session.close();
      throw thrown;
    }
  }
}

function takenOver(name: string): TailraceError {
  return new TailraceError({
    kind: "checkpoint",
    problem: `Another runner has taken over the name "${name}", so this one's transaction is not committed`,
    hint: "Run one process for each name",
  });
}
