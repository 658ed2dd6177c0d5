import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import { attempt, patiently } from "../client/attempts.ts";
import { coordinated } from "../client/brokers.ts";
import type { Link } from "../client/driver.ts";
import { partitionName } from "../partition.ts";
import type { KafkaConnection } from "../service.ts";
import type { NewBatch } from "./batches.ts";
import { type Send, sendAs } from "./producer.ts";
import { codeOf } from "../failures.ts";
import { notYet } from "./topics.ts";
import type { Identity } from "./record_batch.ts";
import { stableMetadata } from "./wire.ts";

/** The most that a broker allows by default, and the Java client's default. */
const LONG_TIMEOUT_MS = 900_000, SHORT_TIMEOUT_MS = 60_000;
const CLOSING_MS = 3000;
const { group: GROUP, transaction: TRANSACTION } = coordinated;
const LOST = ["INVALID_PRODUCER_EPOCH", "INVALID_TXN_STATE", "INVALID_PRODUCER_ID_MAPPING", "UNKNOWN_PRODUCER_ID"];

/** The calls of a kafkajs broker that coordinate. */
interface Coordinator {
  initProducerId(request: object): Promise<Identity>;
  addPartitionsToTxn(request: object): Promise<unknown>;
  addOffsetsToTxn(request: object): Promise<unknown>;
  txnOffsetCommit(request: object): Promise<unknown>;
  endTxn(request: object): Promise<unknown>;
}

/**
 * The transactions of one transactional id into one topic. A transaction can carry a marker: a short text, stored with
 * an offset of the consumer group of the same name, which commits or aborts with the records.
 */
export class Transactions {
  readonly id: string;
  /** Where the open transaction has put its first record. */
  firstRecord: string | undefined;
  readonly #connection: KafkaConnection;
  readonly #topic: string;
  readonly #coordinators = new Map<number, number>();
  readonly #joined = new Set<number>();
  #timeoutMs: number | undefined;
  #producer: { identity: Identity; send: Send } | undefined;
  #openedAt: number | undefined;
  #hasCommitted = false;
  #hasStray = false;

  constructor(connection: KafkaConnection, id: string, topic: string, timeoutMs: number | undefined) {
    this.#connection = connection;
    this.id = id;
    this.#topic = topic;
    this.#timeoutMs = timeoutMs;
  }

  get isOpen(): boolean {
    return this.#openedAt !== undefined;
  }

  /**
   * A request that got no answer may still arrive. Kafka would take it for a part of the next transaction, and a late
   * commit would tear that one in two. Only a fence makes it void.
   */
  get needsFence(): boolean {
    return this.#hasStray && !this.isOpen;
  }

  /** Takes the id. When this returns, every earlier transaction has ended and its producer can do no more. */
  readonly fence: Effect.Effect<void, TailraceError> = this.#ask(TRANSACTION, async (coordinator) => {
    const init = (): Promise<Identity> =>
      coordinator.initProducerId({ transactionalId: this.id, transactionTimeout: this.#timeoutMs ?? LONG_TIMEOUT_MS });
    const { producerId, producerEpoch } = await init().catch((thrown) => {
      if (codeOf(thrown) !== "INVALID_TRANSACTION_TIMEOUT" || this.#timeoutMs !== undefined) throw thrown;
      this.#timeoutMs = SHORT_TIMEOUT_MS;
      return init();
    });
    const identity = { transactionalId: this.id, producerId, producerEpoch };
    this.#producer = { identity, send: sendAs(this.#connection, identity) };
    this.#hasStray = false;
  });

  /** The marker of the last committed transaction, or `""` if Kafka has forgotten it. Call it after `fence`. */
  readonly marker: Effect.Effect<string, TailraceError> = this.#ask(
    GROUP,
    (_, link) => stableMetadata(this.#connection, link, this.id, this.#topic),
  );

  /** Adds to the open transaction, which it begins if need be. */
  send(batches: ReadonlyArray<NewBatch>): Effect.Effect<void, TailraceError> {
    return this.#within(Effect.gen({ self: this }, function* () {
      if (this.#producer === undefined) yield* this.fence;
      const { identity, send } = this.#producer!;
      const partitions = [...new Set(batches.map(({ partition }) => partition))].filter((n) => !this.#joined.has(n));
      if (partitions.length > 0) {
        const topics = [{ topic: this.#topic, partitions }];
        yield* this.#ask(TRANSACTION, (coordinator) => coordinator.addPartitionsToTxn({ ...identity, topics }));
        for (const partition of partitions) this.#joined.add(partition);
      }
      yield* send(batches);
      this.firstRecord ??= `offset ${batches[0].offset} of ${partitionName(batches[0])}`;
    }));
  }

  /** Can be repeated until it succeeds. */
  readonly commit: Effect.Effect<void, TailraceError> = this.#within(this.#ask(TRANSACTION, async (coordinator) => {
    await coordinator.endTxn({ ...this.#producer!.identity, transactionResult: true });
    this.#joined.clear();
    this.#openedAt = this.firstRecord = undefined;
    this.#hasCommitted = true;
  }));

  /** Puts a marker into the open transaction, which it begins if need be. */
  mark(metadata: string): Effect.Effect<void, TailraceError> {
    const group = { ...this.#producer!.identity, groupId: this.id };
    const topics = [{ topic: this.#topic, partitions: [{ partition: 0, offset: "0", metadata }] }];
    return this.#within(Effect.andThen(
      this.#ask(TRANSACTION, (coordinator) => coordinator.addOffsetsToTxn(group)),
      this.#ask(GROUP, (coordinator) => coordinator.txnOffsetCommit({ ...group, topics })),
    ));
  }

  /**
   * Aborts the open transaction, which would hold readers up. Otherwise it repeats the last commit, which is answered
   * only once readers can see the records.
   */
  readonly close: Effect.Effect<void> = Effect.suspend(() => {
    if (this.#producer === undefined || !(this.isOpen || this.#hasCommitted)) return Effect.void;
    const ending = { ...this.#producer.identity, transactionResult: !this.isOpen };
    const end = this.#ask(TRANSACTION, (coordinator) => coordinator.endTxn(ending));
    return Effect.ignore(Effect.timeout(Effect.interruptible(end), CLOSING_MS));
  });

  #within(work: Effect.Effect<unknown, TailraceError>): Effect.Effect<void, TailraceError> {
    return Effect.gen({ self: this }, function* () {
      const openedAt = this.#openedAt ??= yield* Clock.currentTimeMillis;
      const result = yield* Effect.result(work);
      if (result._tag === "Success") return;
      if (!LOST.includes(codeOf(result.failure)!)) return yield* result.failure;
      const timeoutMs = this.#timeoutMs ?? LONG_TIMEOUT_MS;
      const why = (yield* Clock.currentTimeMillis) - openedAt >= timeoutMs
        ? `was open for longer than transactionTimeoutMs (${timeoutMs})`
        : "was ended by Kafka or by another runner";
      return yield* new TailraceError({
        kind: "rolledBack",
        problem: `The transaction on the topic "${this.#topic}" ${why}, and its records do not count`,
        hint: 'Run with checkpoints, each of which ends a transaction, or pass guarantee: "at-least-once"',
        cause: result.failure.cause,
      });
    });
  }

  #ask<A>(
    role: number,
    call: (coordinator: Coordinator, link: Link) => Promise<A>,
  ): Effect.Effect<A, TailraceError> {
    const once = async (): Promise<A> => {
      const { brokers } = this.#connection;
      const node = this.#coordinators.get(role) ?? await brokers.coordinator(role, this.id);
      this.#coordinators.set(role, node);
      try {
        return await brokers.ask(node, (link) => call(link.broker as Coordinator, link));
      } catch (thrown) {
        if (codeOf(thrown) !== "CONCURRENT_TRANSACTIONS") this.#coordinators.delete(role);
        if (codeOf(thrown) === undefined) this.#hasStray = true;
        throw thrown;
      }
    };
    return patiently(Effect.mapError(attempt(once), notYet));
  }
}
