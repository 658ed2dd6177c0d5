import { createHash } from "node:crypto";
import type { CheckpointChange, CheckpointHead, CheckpointSave } from "../../core/checkpoint.ts";
import { TailraceError } from "../../core/errors.ts";
import type { Session } from "./database.ts";
import { stateOf } from "./failures.ts";

const FORMAT = 1;
const CHANGES_PER_STATEMENT = 10_000;
const CHARACTERS_PER_STATEMENT = 8_000_000;
/** How long another runner may hold a name's row before it counts as stalled. */
const STALLED_AFTER = "3s";
const LOCK_TIMEOUT = "55P03";
const HASH = "sha256(convert_to(change.key, 'UTF8'))";

/** Opens a transaction that is durable, and sees others' commits, whatever the server's defaults are. */
export const BEGIN = `BEGIN ISOLATION LEVEL READ COMMITTED;
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`;

/** A key for PostgreSQL's advisory locks, of 31 bits. */
export function lockKey(...parts: string[]): number {
  return createHash("sha256").update(JSON.stringify(["tailrace", ...parts])).digest().readUInt32BE() >>> 1;
}

/** The checkpoint tables of one schema. They are named in full, since a user's handler may change the search path. */
export class CheckpointTables {
  readonly heads: string;
  readonly entries: string;

  private constructor(schema: string) {
    this.heads = `${schema}.tailrace_checkpoints`;
    this.entries = `${schema}.tailrace_checkpoint_entries`;
  }

  /** Finds the tables on the search path, or creates them. */
  static async ensure(session: Session, location: string): Promise<CheckpointTables> {
    const find = "SELECT relnamespace::regnamespace::text AS schema FROM pg_class " +
      "WHERE relname = 'tailrace_formats' AND pg_table_is_visible(oid)";
    let [found] = (await session.query<{ schema: string }>(find)).rows;
    if (!found) {
      // One message is one transaction, so a client that stalls holds no lock.
      await session.query(`SELECT pg_advisory_xact_lock(${lockKey("formats")});
        CREATE TABLE IF NOT EXISTS tailrace_formats (name text PRIMARY KEY, version integer NOT NULL);
        CREATE TABLE IF NOT EXISTS tailrace_checkpoints (
          name text PRIMARY KEY, revision bigint NOT NULL, record text NOT NULL);
        CREATE TABLE IF NOT EXISTS tailrace_checkpoint_entries (
          name text COLLATE "C", section text COLLATE "C", key_hash bytea, key text NOT NULL, value text NOT NULL,
          PRIMARY KEY (name, section, key_hash));
        INSERT INTO tailrace_formats VALUES ('checkpoints', ${FORMAT}) ON CONFLICT DO NOTHING`);
      [found] = (await session.query<{ schema: string }>(find)).rows;
    }
    const { rows: [format] } = await session.query<{ version: number }>(
      `SELECT version FROM ${found.schema}.tailrace_formats WHERE name = 'checkpoints'`,
    );
    if (format?.version === FORMAT) return new CheckpointTables(found.schema);
    throw new TailraceError({
      kind: "checkpoint",
      problem: `${location} has checkpoints format ${format?.version}, and this Tailrace knows only format ${FORMAT}`,
      hint: "Use a newer Tailrace",
    });
  }

  async head(session: Session, name: string): Promise<CheckpointHead | undefined> {
    const text = `SELECT revision, record FROM ${this.heads} WHERE name = $1`;
    return (await session.query<CheckpointHead>(text, [name])).rows[0];
  }

  /** Shows other sessions that the open transaction builds on this revision. The lock is shared, so it never waits. */
  async mark(session: Session, name: string, revision: number): Promise<void> {
    await session.query("SELECT pg_advisory_xact_lock_shared($1, $2)", [lockKey(this.heads, name), revision % 2 ** 31]);
  }

  /** Ends the other sessions whose open transactions build on this revision or an earlier one. */
  async evict(session: Session, name: string, revision: number): Promise<void> {
    await session.query(
      `SELECT pg_terminate_backend(pid) FROM pg_locks
       WHERE locktype = 'advisory' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
         AND classid = $1 AND objid <= $2 AND objsubid = 2 AND pid <> pg_backend_pid()`,
      [lockKey(this.heads, name), revision % 2 ** 31],
    );
  }

  /** Adds a save to the open transaction and commits it all or, on a conflict, rolls it all back. */
  async commit(session: Session, name: string, save: CheckpointSave): Promise<boolean> {
    await this.mark(session, name, save.expected);
    if (!await this.advance(session, name, save)) {
      await session.query("ROLLBACK");
      return false;
    }
    if (save.clear) await session.query(`DELETE FROM ${this.entries} WHERE name = $1`, [name]);
    for (const changes of pagesOf(save.changes)) await this.apply(session, name, changes);
    await session.query("COMMIT");
    return true;
  }

  private async advance(session: Session, name: string, { expected, record }: CheckpointSave): Promise<boolean> {
    const text = expected === 0
      ? `INSERT INTO ${this.heads} VALUES ($1, $2::bigint + 1, $3) ON CONFLICT DO NOTHING`
      : `UPDATE ${this.heads} SET revision = revision + 1, record = $3 WHERE name = $1 AND revision = $2`;
    await session.query(`SET LOCAL lock_timeout = '${STALLED_AFTER}'; SAVEPOINT tailrace_head`);
    const advance = (): Promise<{ rowCount: number }> => session.query(text, [name, expected, record]);
    const { rowCount } = await advance().catch(async (error) => {
      if (stateOf(error) !== LOCK_TIMEOUT) throw error;
      await session.query("ROLLBACK TO tailrace_head");
      await this.evict(session, name, expected);
      return advance();
    });
    await session.query("RELEASE tailrace_head; SET LOCAL lock_timeout TO DEFAULT");
    return rowCount === 1;
  }

  private async apply(session: Session, name: string, changes: CheckpointChange[]): Promise<void> {
    const removed = changes.filter(({ value }) => value === null);
    const kept = changes.filter(({ value }) => value !== null);
    if (removed.length > 0) {
      // As a join, this could be planned as a scan of all the name's entries.
      await session.query(
        `DELETE FROM ${this.entries} WHERE ctid = ANY (ARRAY(
           SELECT (SELECT ctid FROM ${this.entries} WHERE name = $1 AND section = change.section AND key_hash = ${HASH})
           FROM unnest($2::text[], $3::text[]) AS change (section, key)))`,
        [name, removed.map(({ section }) => section), removed.map(({ key }) => key)],
      );
    }
    if (kept.length > 0) {
      await session.query(
        `INSERT INTO ${this.entries} SELECT $1, section, ${HASH}, key, value
         FROM unnest($2::text[], $3::text[], $4::text[]) AS change (section, key, value)
         ON CONFLICT (name, section, key_hash) DO UPDATE SET value = excluded.value`,
        [name, kept.map(({ section }) => section), kept.map(({ key }) => key), kept.map(({ value }) => value)],
      );
    }
  }
}

function* pagesOf(changes: Iterable<CheckpointChange>): Generator<CheckpointChange[]> {
  let page: CheckpointChange[] = [];
  let characters = 0;
  for (const change of changes) {
    characters += change.key.length + (change.value?.length ?? 0);
    if (page.push(change) < CHANGES_PER_STATEMENT && characters < CHARACTERS_PER_STATEMENT) continue;
    yield page;
    page = [];
    characters = 0;
  }
  yield page;
}
