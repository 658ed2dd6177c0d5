import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import { partitionName } from "../reading/contract.ts";
import type { KafkaConnection } from "../service.ts";
import { bytesOf, type NewBatch, tooLarge } from "./batches.ts";
import { codeOf, patiently, request } from "./requests.ts";
import { notYet } from "./topics.ts";
import { type Identity, produce } from "./wire.ts";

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
    request(connection, async () => {
      const broker = await connection.cluster.findBroker({ nodeId: String(leader) });
      const numbered = batches.map((batch) => ({ batch, sequence: sequences.get(partitionName(batch)) ?? 0 }));
      const offsets = await produce(broker, identity, numbered);
      numbered.forEach(({ batch, sequence }, index) => {
        batch.offset = offsets[index];
        sequences.set(partitionName(batch), (sequence + batch.records.length) % 2 ** 31);
      });
    }).pipe(Effect.mapError((error) => {
      for (const batch of batches) leaders.delete(partitionName(batch));
      return explained(error, batches);
    }));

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
  const identify = request(connection, async () => {
    await connection.cluster.refreshMetadata();
    const broker = await connection.cluster.findControllerBroker() as unknown as {
      initProducerId(request: object): Promise<Identity>;
    };
    const { producerId, producerEpoch } = await broker.initProducerId({ transactionTimeout: 60_000 });
    return { producerId, producerEpoch };
  });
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

function explained(error: TailraceError, batches: ReadonlyArray<NewBatch>): TailraceError {
  const code = codeOf(error);
  if (code === "MESSAGE_TOO_LARGE" || code === "RECORD_LIST_TOO_LARGE") {
    const { topic, records } = batches.reduce((a, b) => a.bytes >= b.bytes ? a : b);
    return tooLarge(topic, records.reduce((a, b) => bytesOf(a) >= bytesOf(b) ? a : b));
  }
  const keyless = code === "INVALID_RECORD" && batches.find(({ records }) => records.some(({ key }) => key === null));
  if (!keyless) return code === "UNKNOWN_TOPIC_OR_PARTITION" ? notYet(error) : error;
  const problem = `The topic "${keyless.topic}" refuses a record without a key, as a compacted topic does`;
  return new TailraceError({ kind: "data", problem, hint: "Give each record a key", cause: error.cause });
}
