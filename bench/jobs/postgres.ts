import assert from "node:assert/strict";
import { createDatabase } from "../../tests/services/mod.ts";
import { startPostgres } from "../../tests/services/servers/postgres.ts";
import { type Job, script } from "../job.ts";
import { onTopic } from "../kafka/contest.ts";
import { javaConsumer } from "../kafka/java_peer.ts";

// Only a long-lived server syncs its commits to disk.
const { address } = await startPostgres({ longLived: true });

const EMPTY_TABLES = `DROP SCHEMA public CASCADE;
  CREATE SCHEMA public;
  CREATE TABLE balances (key text PRIMARY KEY, value bigint NOT NULL);
  CREATE TABLE offsets (partition int PRIMARY KEY, next_offset bigint NOT NULL)`;

export default {
  title: "An exactly-once projection from Kafka into PostgreSQL",
  events: 100_000,
  async prepare(events) {
    const { plain, check } = await onTopic(events);
    const { host, port, user, password, database, query } = await createDatabase(address);
    const server = { PGHOST: host, PGPORT: `${port}`, PGDATABASE: database, PGSSLMODE: "disable" };
    const env = { ...plain.env, ...server, PGUSER: user, PGPASSWORD: password };
    return {
      contenders: [
        { name: "Tailrace", command: script("bench/postgres/projection.ts"), env },
        { name: "A transaction per event", command: await javaConsumer("bench/postgres/PerEventProjection.java"), env },
      ],
      reset: async () => void await query(EMPTY_TABLES),
      async check(stdout) {
        check(stdout);
        const [{ handled }] = await query("SELECT sum(next_offset) AS handled FROM offsets");
        if (handled !== null) return assert.equal(Number(handled), events, "the offsets do not cover the topic");
        assert.equal((await query("SELECT 1 FROM tailrace_checkpoints")).length, 1, "there is no checkpoint");
      },
    };
  },
} satisfies Job;
