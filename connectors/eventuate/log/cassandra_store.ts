import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { allRows, Cql, type CqlRow, type CqlValue } from "../../../core/cql.ts";
import { adaptivePager } from "../../../core/cql_pager.ts";
import { asTailraceError, TailraceError, usageError } from "../../../core/errors.ts";
import { decodeEvent } from "../event/codec.ts";
import { merged } from "../event/vector_time.ts";
import type { LogOptions } from "../options.ts";
import { encodeMessage, Message, NO_BYTES } from "../protobuf.ts";
import { ensureTables } from "./cassandra_schema.ts";
import { partitionsOf, rowsOf, SHARED_TABLES, tableOf } from "./cassandra_tables.ts";
import { countIn, EMPTY_HEAD, type Head, headText, type LogStore, parseHead, type Row } from "./store.ts";

/**
 * An append counts once a lightweight transaction has put its events into the head's row. They are then copied to
 * Eventuate's table, by their writer or by whoever reads the head next.
 */
export const openCassandraLog: (
  options: LogOptions,
) => Effect.Effect<LogStore, TailraceError, Cql> = Effect.fnUntraced(function* (options) {
  const { logId, partitionSize = 131_072 } = options;
  if (SHARED_TABLES.includes(logId.toLowerCase()) || /_agg$/i.test(logId)) {
    return yield* usageError(`The log id "${logId}" would clash with another table of Eventuate`, "Choose another");
  }
  const session = yield* Cql;
  const [events, heads, staged, progress] = [logId, "tailrace_heads", "tailrace_staged", "rp"]
    .map((ending) => tableOf(options, ending));
  const query = (text: string, ...values: CqlValue[]): Effect.Effect<CqlRow[], TailraceError> =>
    allRows(session, { text, values });
  const partitionOf = (sequenceNr: number): number => Math.floor((Math.max(1, sequenceNr) - 1) / partitionSize);

  yield* ensureTables(session, options);

  const read: LogStore["read"] = Effect.fnUntraced(function* (from, to, limit) {
    const text = `SELECT sequence_nr, event FROM ${events}
      WHERE partition_nr = ? AND sequence_nr >= ? AND sequence_nr <= ? LIMIT ?`;
    for (let partition = partitionOf(from); from <= to && partition <= partitionOf(to); partition++) {
      const rows = yield* query(text, partition, from, to, limit);
      if (rows.length > 0) return rows.map(([sequenceNr, bytes]) => ({ sequenceNr, bytes }) as Row);
    }
    return [];
  });

  /** In order, and each partition's share at once, so that no reader meets a hole. */
  const copyIn = (rows: ReadonlyArray<Row>): Effect.Effect<void, TailraceError> =>
    Effect.forEach(Map.groupBy(rows, (row) => partitionOf(row.sequenceNr)), ([partition, rows]) => {
      const text = `INSERT INTO ${events} (partition_nr, sequence_nr, event) VALUES (?, ?, ?)`;
      return session.batch(rows.map(({ sequenceNr, bytes }) => ({ text, values: [partition, sequenceNr, bytes] })));
    }, { discard: true });

  // Ids that differ only in case share a table, and so must share a head.
  const key = logId.toLowerCase();
  const select = (columns: string): Effect.Effect<CqlRow[], TailraceError> =>
    allRows(session, {
      text: `SELECT ${columns} FROM ${heads} WHERE log_id = ?`,
      values: [key],
      consistency: "SERIAL",
    });

  const finishLastAppend = Effect.gen(function* () {
    const last = new Message("log head", (yield* select("last_events"))[0][0] as Uint8Array ?? NO_BYTES);
    const rows = last.all(1).map((bytes) => ({ bytes, sequenceNr: decodeEvent(bytes).localSequenceNr }));
    if (rows.length === 0) return;
    const [from, to] = [rows[0].sequenceNr, rows.at(-1)!.sequenceNr];
    const stored = yield* read(from, to, rows.length);
    const foreign = stored.find(({ sequenceNr, bytes }) => Buffer.compare(bytes, rows[sequenceNr - from].bytes) !== 0);
    if (foreign) return yield* secondWriter(logId, foreign);
    if (stored.length < rows.length) yield* copyIn(rows);
  });

  let copiedRevision = 0;
  const head = Effect.gen(function* () {
    const [row] = yield* select("head, exact_id, partition_size");
    if (row === undefined) return EMPTY_HEAD;
    const found = yield* Effect.try({
      try: () => parseHead(logId, row[0] as string),
      catch: (it) => asTailraceError(it),
    });
    if (row[1] !== logId || row[2] !== partitionSize) {
      return yield* usageError(`The log was made with the id ${row[1]} and partitions of ${row[2]}`, "Use those");
    }
    if (found.revision !== copiedRevision) yield* finishLastAppend;
    copiedRevision = found.revision;
    return found;
  });

  const swap = Effect.fnUntraced(function* (before: Head, after: Head, rows: ReadonlyArray<Row>) {
    const values = [after.revision, headText(after), encodeMessage(rows.map(({ bytes }) => [1, bytes])), key];
    const [text, ...more] = before.revision === 0
      ? [
        `INSERT INTO ${heads} (revision, head, last_events, log_id, exact_id, partition_size)
          VALUES (?, ?, ?, ?, ?, ?) IF NOT EXISTS`,
        logId,
        partitionSize,
      ]
      : [
        `UPDATE ${heads} SET revision = ?, head = ?, last_events = ? WHERE log_id = ? IF revision = ?`,
        before.revision,
      ];
    return (yield* session.execute({ text, values: [...values, ...more], once: true })).rows[0][0] === true;
  });

  // Takes in what Eventuate itself has written since Tailrace last did.
  const partitions = yield* partitionsOf(session, events);
  for (const partition of partitions.slice(-1)) {
    const text = `SELECT sequence_nr FROM ${events} WHERE partition_nr = ? ORDER BY sequence_nr DESC LIMIT 1`;
    const [[last]] = yield* query(text, partition);
    if (partitionOf(last as number) === partition) continue;
    const problem =
      `The log ${logId} has event ${last} in partition ${partition}, so its partitions are not of ${partitionSize}`;
    return yield* usageError(problem, "Set partitionSize to the application's partition-size");
  }
  for (let caughtUp = false; !caughtUp;) {
    const before = yield* head;
    let { sequenceNr, vector } = before;
    const later = partitions.filter((partition) => partition >= partitionOf(sequenceNr));
    yield* Stream.runForEach(
      rowsOf(adaptivePager(session), events, later, sequenceNr + 1),
      (rows) =>
        Effect.sync(() => {
          sequenceNr = rows.at(-1)!.sequenceNr;
          vector = merged([vector, ...rows.map(({ bytes }) => decodeEvent(bytes).vectorTimestamp)]);
        }),
    );
    // Eventuate's clock can be ahead of its last row.
    const [snapshot] = yield* query(`SELECT clock FROM ${tableOf(options, "elc")} WHERE log_id = ?`, logId);
    sequenceNr = Math.max(sequenceNr, new Message("clock", snapshot?.[0] as Uint8Array ?? NO_BYTES).int64(1));
    if (sequenceNr === before.sequenceNr) break;
    const positions = yield* query(
      `SELECT source_log_id, source_log_read_pos FROM ${progress} WHERE log_id = ?`,
      logId,
    );
    const after = {
      ...before,
      revision: before.revision + 1,
      sequenceNr,
      vector,
      progress: Object.fromEntries(positions),
    };
    caughtUp = yield* swap(before, after, []);
  }

  const piece = "log_id = ? AND writer = ? AND number";
  return {
    logId,
    pollMs: 200,
    head,
    read,
    advance: Effect.fnUntraced(function* (before, after, rows) {
      const next = before.sequenceNr + 1;
      const [foreign] = yield* read(next, next + partitionSize, 1);
      if (foreign) return (yield* head).revision === before.revision ? yield* secondWriter(logId, foreign) : false;
      if (!(yield* swap(before, after, rows))) return false;
      yield* copyIn(rows);
      copiedRevision = after.revision;
      for (const [source, position] of Object.entries(after.progress)) {
        if (position === countIn(before.progress, source)) continue;
        const text = `INSERT INTO ${progress} (log_id, source_log_id, source_log_read_pos) VALUES (?, ?, ?)`;
        yield* query(text, logId, source, position);
      }
      return true;
    }),
    stage: ({ writer, number, attempt }, bytes) => {
      const text = `INSERT INTO ${staged} (log_id, writer, number, attempt, events) VALUES (?, ?, ?, ?, ?)`;
      return Effect.asVoid(query(text, logId, writer, number, attempt, bytes));
    },
    staged: ({ writer, number, attempt }) =>
      Effect.map(
        query(`SELECT events FROM ${staged} WHERE ${piece} = ? AND attempt = ?`, logId, writer, number, attempt),
        (rows) => rows.at(0)?.[0] as Uint8Array | undefined,
      ),
    unstageBelow: (writer, number) =>
      Effect.asVoid(query(`DELETE FROM ${staged} WHERE ${piece} < ?`, logId, writer, number)),
  };
});

function secondWriter(logId: string, { sequenceNr }: Row): TailraceError {
  return new TailraceError({
    kind: "failed",
    problem: `Something else, such as an Eventuate log actor, has written event ${sequenceNr} to the log ${logId}`,
    hint: "Stop that writer and run again, or write to a log of your own and let the location replicate it",
  });
}
