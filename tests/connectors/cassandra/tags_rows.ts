// Writes tag rows directly, for the timings and damage that a real actor cannot be made to produce.
import { Buffer } from "node:buffer";
import cassandra from "cassandra-driver";
import * as Cassandra from "tailrace/cassandra";
import { createJournal, numbers } from "./journal_rows.ts";

export const HOUR = 3_600_000;

export const byTag = ({ keyspace }, options = {}) => Cassandra.eventsByTag({ keyspace, tag: "t", ...options });

export const uuidAt = (at) => cassandra.types.TimeUuid.fromDate(new Date(at), 0, "writer", "01");

export async function createTagViews(fixture) {
  await createJournal(fixture, "");
  await fixture.client.execute(`CREATE TABLE ${fixture.keyspace}.tag_views (
    tag_name text, timebucket bigint, timestamp timeuuid, persistence_id text, tag_pid_sequence_nr bigint,
    sequence_nr bigint, writer_uuid text, ser_id int, ser_manifest text, event_manifest text, event blob,
    PRIMARY KEY ((tag_name, timebucket), timestamp, persistence_id, tag_pid_sequence_nr))`);
}

async function insert({ client }, query, rows) {
  for (let at = 0; at < rows.length; at += 100) {
    const batch = rows.slice(at, at + 100).map((params) => ({ query, params }));
    await client.batch(batch, { prepare: true, logged: false, isIdempotent: true });
  }
}

/** A row is `{ id, n, at }`: `n` is its sequence number and, unless it has a `counter`, that too. */
export const insertTagRows = (fixture, rows, size = HOUR) =>
  insert(
    fixture,
    `INSERT INTO ${fixture.keyspace}.tag_views (tag_name, timebucket, timestamp, persistence_id, tag_pid_sequence_nr,
      sequence_nr, writer_uuid, ser_id, ser_manifest, event) VALUES (?, ?, ?, ?, ?, ?, ?, 20, '', ?)`,
    rows.map(({ id, n, at, tag = "t", counter = n, writer = "one", hollow }) => {
      return [tag, at - at % size, uuidAt(at), id, counter, n, writer, hollow ? null : Buffer.from(`${id}:${n}`)];
    }),
  );

export const insertEvents = (fixture, rows) =>
  insert(
    fixture,
    `INSERT INTO ${fixture.keyspace}.messages (persistence_id, partition_nr, sequence_nr, timestamp, writer_uuid, ser_id,
      ser_manifest, event, tags) VALUES (?, 0, ?, ?, 'one', 20, '', ?, ?)`,
    rows.map(({ id, n, at, tag = "t" }) => [id, n, uuidAt(at), Buffer.from(`${id}:${n}`), [tag]]),
  );

/** An id's rows 1 to `count`, `step` milliseconds apart. */
export const series = (id, count, first, step = 1) =>
  numbers(1, count).map((n) => ({ id, n, at: first + (n - 1) * step }));

/** The layout of plugin 0.14, with two of its views. */
export async function createOldViews({ client, keyspace }) {
  await client.execute(`CREATE TABLE ${keyspace}.messages (
    persistence_id text, partition_nr bigint, sequence_nr bigint, timestamp timeuuid, timebucket text, event blob,
    ser_id int, ser_manifest text, tag1 text, tag2 text,
    PRIMARY KEY ((persistence_id, partition_nr), sequence_nr, timestamp, timebucket))`);
  for (const tag of ["tag1", "tag2"]) {
    const key = [tag, "timebucket", "timestamp", "persistence_id", "partition_nr", "sequence_nr"];
    await client.execute(`CREATE MATERIALIZED VIEW ${keyspace}.eventsby${tag} AS
      SELECT ${key}, event, ser_id, ser_manifest FROM ${keyspace}.messages
      WHERE ${key.map((column) => `${column} IS NOT NULL`).join(" AND ")}
      PRIMARY KEY ((${key.slice(0, 2)}), ${key.slice(2)})`);
  }
}

export async function insertOldEvents({ client, keyspace }, rows) {
  for (const { id, n, at, column = "tag1", tag = "t" } of rows) {
    await client.execute(
      `INSERT INTO ${keyspace}.messages (persistence_id, partition_nr, sequence_nr, timestamp, timebucket, event, ser_id,
        ser_manifest, ${column}) VALUES (?, 0, ?, ?, ?, ?, 20, '', ?)`,
      [id, n, uuidAt(at), new Date(at).toJSON().slice(0, 10).replaceAll("-", ""), Buffer.from(`${id}:${n}`), tag],
      { prepare: true },
    );
  }
}
