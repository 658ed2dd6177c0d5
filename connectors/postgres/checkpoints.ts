import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import { Checkpoints, type CheckpointStore } from "../../core/checkpoint.ts";
import type { TailraceError } from "../../core/errors.ts";
import { BEGIN, CheckpointTables } from "./checkpoint_tables.ts";
import { attempt, openPool, type Pool, type Session, withSession } from "./database.ts";
import { type LayerOptions, settingsOf } from "./settings.ts";

const PAGE_SIZE = 2000;

/** Keeps the progress of named runs in a PostgreSQL database. Its tables are created if they are missing. */
export function checkpoints(options?: LayerOptions): Layer.Layer<Checkpoints, TailraceError> {
  return Layer.effect(
    Checkpoints,
    Effect.flatMap(openPool(settingsOf(options)), (pool) => Effect.map(tablesIn(pool), (it) => storeOn(pool, it))),
  );
}

/** Finds or creates the store's tables. */
export function tablesIn(pool: Pool): Effect.Effect<CheckpointTables, TailraceError> {
  return attempt(() => withSession(pool, (session) => CheckpointTables.ensure(session, pool.location)));
}

/** A store whose every save is a transaction of its own. */
export function storeOn(pool: Pool, tables: CheckpointTables): CheckpointStore {
  const using = <A>(work: (session: Session) => Promise<A>): Effect.Effect<A, TailraceError> =>
    attempt(() => withSession(pool, work));
  return {
    location: pool.location,
    head: (name) => using((session) => tables.head(session, name)),
    entries: (name, section) =>
      Stream.unfold("", (after) =>
        using(async (session) => {
          // With stale statistics the planner would sort the whole section for each page.
          await session.query("BEGIN; SET LOCAL enable_sort = off");
          const { rows } = await session.query<{ key: string; value: string; hash: string }>(
            `SELECT key, value, encode(key_hash, 'hex') AS hash FROM ${tables.entries}
             WHERE name = $1 AND section = $2 AND key_hash > decode($3, 'hex') ORDER BY key_hash LIMIT ${PAGE_SIZE}`,
            [name, section, after],
          );
          await session.query("COMMIT");
          const page = rows.map(({ key, value }) => ({ section, key, value }));
          return page.length === 0 ? undefined : [page, rows[rows.length - 1].hash] as const;
        })),
    save: (name, save) =>
      using(async (session) => {
        await session.query(BEGIN);
        return tables.commit(session, name, save);
      }),
    names: using(async (session) => {
      const { rows } = await session.query<{ name: string }>(`SELECT name FROM ${tables.heads}`);
      return rows.map(({ name }) => name).sort();
    }),
  };
}
