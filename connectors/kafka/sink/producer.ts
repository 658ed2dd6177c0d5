import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import { attempt, patiently } from "../client/attempts.ts";
import { partitionName } from "../partition.ts";
import type { KafkaConnection } from "../service.ts";
import { bytesOf, type NewBatch, tooLarge } from "./batches.ts";
import { codeOf } from "../failures.ts";
import { notYet } from "./topics.ts";
import type { Identity } from "./record_batch.ts";
import { produce } from "./wire.ts";

const REQUEST_BYTES = 8 << 20;

/** Sends those of the batches that have no offset yet. After a failure, the same batches must come next. */
export type Send = (batches: ReadonlyArray<NewBatch>) => Effect.Effect<void, TailraceError>;

/**
 * Sends one batch at a time to each partition, and repeats it unchanged until the broker answers. So no retry doubles
 * a record or changes the order.
 */
export function sendAs(connection: KafkaConnection, identity: Identity): Send {
  const leaders = new Map<string, number>();
  const sequences = new Map<string, number>();

  const findLeaders = Effect.fnUntraced(function* (batches: ReadonlyArray<NewBatch>) {
    const topics = new Set(batches.filter((batch) => !leaders.has(partitionName(batch))).map(({ topic }) => topic));
    if (topics.size === 0) return;
    const found = yield* Effect.mapError(connection.partitions([...topics]), notYet);
    for (const one of found) if (one.leader >= 0) leaders.set(partitionName(one), one.leader);
    const orphan = batches.map(partitionName).find((name) => !leaders.has(name));
    if (orphan) return yield* new TailraceError({ kind: "unavailable", problem: `Kafka has no leader for ${orphan}` });
  });

  const sendTo = (leader: number, batches: ReadonlyArray<NewBatch>): Effect.Effect<void, TailraceError> =>
    attempt(async () => {
      const numbered = batches.map((batch) => ({ batch, sequence: sequences.get(partitionName(batch)) ?? 0 }));
      const answers = await connection.brokers.ask(leader, (link) => produce(link, identity, numbered));
      const refusals: TailraceError[] = [];
      for (const { batch, sequence } of numbered) {
        const { error, offset } = answers.get(partitionName(batch))!;
        if (error !== 0) refusals.push(explained(connection.brokers.refusal(error, partitionName(batch)), batch));
        else {
          batch.offset = offset;
          sequences.set(partitionName(batch), (sequence + batch.records.length) % 2 ** 31);
        }
      }
      if (refusals.length > 0) throw refusals.find(({ kind }) => kind !== "unavailable") ?? refusals[0];
    }).pipe(Effect.tapError(() => Effect.sync(() => leaders.clear())));

  const round = Effect.fnUntraced(function* (batches: ReadonlyArray<NewBatch>) {
    const next = new Map<string, NewBatch>();
    let bytes = 0;
    for (const batch of batches) {
      if (batch.offset !== undefined || next.has(partitionName(batch))) continue;
      if (next.size > 0 && bytes + batch.bytes > REQUEST_BYTES) break;
      next.set(partitionName(batch), batch);
      bytes += batch.bytes;
    }
    yield* findLeaders([...next.values()]);
    const byLeader = Map.groupBy(next.values(), (batch) => leaders.get(partitionName(batch))!);
    // Every answer is awaited, so that none arrives during a later round.
    const results = yield* Effect.forEach(byLeader, (sent) => Effect.result(sendTo(...sent)), {
      concurrency: "unbounded",
    });
    for (const result of results) yield* Effect.fromResult(result);
  });

  return Effect.fnUntraced(function* (batches) {
    while (batches.some(({ offset }) => offset === undefined)) yield* patiently(round(batches));
  });
}

/** Sends outside transactions. It asks for its identity when it first needs one. */
export function plainSend(connection: KafkaConnection): Send {
  let send: Send | undefined;
  const identify = attempt(() =>
    connection.brokers.askController(
      (broker: { initProducerId(request: object): Promise<Identity> }) =>
        broker.initProducerId({ transactionTimeout: 1 }),
    )
  );
  return Effect.fnUntraced(function* (batches) {
    if (batches.length === 0) return;
    send ??= sendAs(connection, yield* patiently(identify));
    yield* send(batches);
  });
}

/** A sink's `write`. When the runner repeats it after an outage, it goes on with the batches that it had made. */
export function writing<A>(
  toBatches: (values: ReadonlyArray<A>) => Effect.Effect<ReadonlyArray<NewBatch>, TailraceError>,
  send: Send,
): (values: ReadonlyArray<A>) => Effect.Effect<void, TailraceError> {
  let unfinished: ReadonlyArray<NewBatch> | undefined;
  return Effect.fnUntraced(function* (values) {
    unfinished ??= yield* toBatches(values);
    yield* send(unfinished);
    unfinished = undefined;
  });
}

function explained(error: TailraceError, { topic, records }: NewBatch): TailraceError {
  const code = codeOf(error);
  if (code === "MESSAGE_TOO_LARGE" || code === "RECORD_LIST_TOO_LARGE") {
    return tooLarge(topic, records.reduce((a, b) => bytesOf(a) >= bytesOf(b) ? a : b));
  }
  if (code !== "INVALID_RECORD" || records.every(({ key }) => key !== null)) return error;
  const problem = `The topic "${topic}" refuses a record without a key, as a compacted topic does`;
  return new TailraceError({ kind: "data", problem, hint: "Give each record a key", cause: error.cause });
}
