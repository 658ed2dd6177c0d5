import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import type * as Scope from "effect/Scope";
import type { Requirement } from "../../core/connector.ts";
import { asTailraceError, TailraceError } from "../../core/errors.ts";
import { pg } from "./driver.ts";
import { explain, lacksTls } from "./failures.ts";
import { type LayerOptions, type Settings, settingsOf } from "./settings.ts";
import { exactTypes } from "./values.ts";

/** What a statement gives. */
export interface QueryResult<Row = Record<string, unknown>> {
  readonly rows: Array<Row>;
  /** How many rows it read or changed. */
  readonly rowCount: number;
}

/** One connection. It takes one statement at a time, and rejects with a TailraceError. */
export interface Session {
  readonly closed: boolean;
  query<Row>(text: string, values?: ReadonlyArray<unknown>): Promise<QueryResult<Row>>;
  /** Also rolls back an open transaction. */
  close(): void;
}

/** The connections of one store or sink. */
export interface Pool {
  readonly location: string;
  take(): Promise<Session>;
  /** Takes back a session that has no open transaction. */
  give(session: Session): void;
}

/** The service that `Postgres.layer` provides. */
export class Postgres extends Context.Service<Postgres, { readonly open: Effect.Effect<Pool, never, Scope.Scope> }>()(
  "tailrace/Postgres",
) {}

/** For the `requires` of a sink that uses {@link Postgres}. */
export const postgresRequirement: Requirement = { key: Postgres.key, layer: "Postgres.layer({ url })" };

/**
 * Provides the database that this connector's sinks write to. Each connects when its run starts.
 *
 * @example
 * ```ts
 * const reports = Postgres.layer({ url: "postgres://localhost/reports", username: "app", tls: true });
 * ```
 */
export function layer(options?: LayerOptions): Layer.Layer<Postgres> {
  return Layer.succeed(Postgres, { open: openPool(settingsOf(options)) });
}

/** A pool whose sessions all end with the scope. */
export function openPool(settings: Settings): Effect.Effect<Pool, never, Scope.Scope> {
  return Effect.gen(function* () {
    const all = new Set<Session>();
    const idle: Session[] = [];
    let ended = false;
    const end = (): void => {
      ended = true;
      for (const session of all) session.close();
    };
    yield* Effect.addFinalizer(() => Effect.sync(end));
    return {
      location: settings.location,
      give: (session) => void idle.push(session),
      async take() {
        for (let session = idle.pop(); session; session = idle.pop()) if (!session.closed) return session;
        for (const session of all) if (session.closed) all.delete(session);
        const session = await connect(settings);
        all.add(session);
        if (ended) end();
        return session;
      },
    };
  });
}

/** Runs work on a session. One that fails is closed, so that no transaction of its stays open. */
export async function withSession<A>(pool: Pool, work: (session: Session) => Promise<A>): Promise<A> {
  const session = await pool.take();
  try {
    const result = await work(session);
    pool.give(session);
    return result;
  } catch (thrown) {
    session.close();
    throw thrown;
  }
}

/** Work with promises as an Effect. */
export function attempt<A>(work: () => Promise<A>): Effect.Effect<A, TailraceError> {
  return Effect.tryPromise({ try: work, catch: (thrown) => asTailraceError(thrown) });
}

async function connect({ config, location, tlsOptional }: Settings): Promise<Session> {
  const client = new pg.Client({ ...config, types: exactTypes });
  let loss: unknown;
  const close = (reason: unknown = new Error("The connection is closed")): void => {
    if (loss !== undefined) return;
    loss = reason;
    client.end().catch(() => {});
    // A peer that has gone silent would never confirm the end.
    setTimeout(() => client.connection.stream.destroy(), 1000).unref?.();
  };
  client.on("error", close);
  try {
    await client.connect();
  } catch (thrown) {
    close();
    if (!tlsOptional || !lacksTls(thrown)) throw explain(thrown, location);
    return connect({ config: { ...config, ssl: false }, location, tlsOptional: false });
  }
  return {
    get closed() {
      return loss !== undefined;
    },
    close: () => close(),
    async query(text, values) {
      try {
        if (loss !== undefined) throw loss;
        // With values, even none, the server takes only a single statement.
        const statement = { text, values: values as unknown[], queryMode: values && "extended" };
        const { rows, rowCount } = await client.query(statement);
        return { rows, rowCount: rowCount ?? 0 };
      } catch (thrown) {
        if (!(thrown instanceof pg.DatabaseError) || thrown.severity === "FATAL") close(thrown);
        throw thrown instanceof TailraceError ? thrown : explain(thrown, location);
      }
    },
  };
}
