import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import { TailraceError } from "../../../core/errors.ts";
import { partitionName } from "../reading/contract.ts";
import type { KafkaConnection } from "../service.ts";
import type { NewBatch } from "./batches.ts";
import { type Send, sendAs } from "./producer.ts";
import { codeOf, patiently, request } from "./requests.ts";
import { notYet } from "./topics.ts";
import { type Identity, stableMetadata } from "./wire.ts";

/** The most that a broker allows by default, and the Java client's default. */
const LONG_TIMEOUT_MS = 900_000, SHORT_TIMEOUT_MS = 60_000;
const CLOSING_MS = 3000;
const GROUP = 0, TRANSACTION = 1;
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
  readonly #coordinators = new Map<number, Coordinator>();
  readonly #joined = new Set<number>();
  #timeoutMs: number | undefined;
  #producer: { identity: Identity; send: Send } | undefined;
  #openedAt: number | undefined;
  #hasCommitted = false;

  constructor(connection: KafkaConnection, id: string, topic: string, timeoutMs: number | undefined) {
    this.#connection = connection;
    this.id = id;
    this.#topic = topic;
    this.#timeoutMs = timeoutMs;
  }

  get isOpen(): boolean {
    return this.#openedAt !== undefined;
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
  });

  /** The marker of the last committed transaction, or `""` if Kafka has forgotten it. Call it after `fence`. */
  readonly marker: Effect.Effect<string, TailraceError> = this.#ask(
    GROUP,
    (coordinator) => stableMetadata(this.#connection, coordinator, this.id, this.#topic),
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

  #ask<A>(coordinatorType: number, call: (coordinator: Coordinator) => Promise<A>): Effect.Effect<A, TailraceError> {
    const once = async (): Promise<A> => {
      const { cluster } = this.#connection;
      let coordinator = this.#coordinators.get(coordinatorType);
      this.#coordinators.delete(coordinatorType);
      if (coordinator === undefined) {
        await cluster.refreshMetadata();
        const wanted = { groupId: this.id, coordinatorType };
        coordinator = await cluster.findGroupCoordinator(wanted) as unknown as Coordinator;
      }
      try {
        const answer = await call(coordinator);
        this.#coordinators.set(coordinatorType, coordinator);
        return answer;
      } catch (thrown) {
        if (codeOf(thrown) === "CONCURRENT_TRANSACTIONS") this.#coordinators.set(coordinatorType, coordinator);
        throw thrown;
      }
    };
    return patiently(Effect.suspend(() => Effect.mapError(request(this.#connection, once), notYet)));
  }
}
