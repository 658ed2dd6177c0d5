import { randomUUID } from "node:crypto";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { asTailraceError, type TailraceError } from "../../../core/errors.ts";
import { placeOf } from "../../../core/event.ts";
import type { SinkContext, SinkWriter } from "../../../core/sink.ts";
import { Kafka } from "../service.ts";
import { batchesOf, type NewBatch, type NewRecord } from "./batches.ts";
import { checkpointed } from "./checkpointed.ts";
import type { TopicOptions } from "./options.ts";
import { plainSend, writing } from "./producer.ts";
import { createTopics, describeTopics, type Target } from "./topics.ts";
import { Transactions } from "./transactions.ts";

/** Makes the record of a value, and chooses one of so many partitions for it. It throws for a wrong value. */
export type ToRecord<A> = (value: A, partitions: number) => NewRecord & { readonly partition: number };

/** Opens a sink over one topic. */
export const openTopic: <A>(
  options: TopicOptions,
  context: SinkContext,
  toRecord: ToRecord<A>,
) => Effect.Effect<SinkWriter<A>, TailraceError, Kafka | Scope.Scope> = Effect.fnUntraced(function* <A>(
  options: TopicOptions,
  context: SinkContext,
  toRecord: ToRecord<A>,
) {
  const { topic, guarantee, transactionTimeoutMs } = options;
  const connection = yield* (yield* Kafka).connect;
  const exists = (yield* connection.topicNames).includes(topic);
  let target: Target;

  const findTarget = Effect.gen(function* () {
    const refusal = exists ? undefined : (yield* createTopics(connection, [topic], options)).get(topic);
    if (refusal) return yield* refusal;
    [target] = yield* describeTopics(connection, [topic]);
  });
  const toBatches = (values: ReadonlyArray<A>): Effect.Effect<NewBatch[], TailraceError> =>
    Effect.try({ try: () => partitioned(target, values, toRecord), catch: (thrown) => asTailraceError(thrown) });

  // An endless run without checkpoints never resumes, so transactions would only delay its readers.
  if (guarantee === "at-least-once" || (context.checkpoints === undefined && context.endless)) {
    return { start: () => findTarget, write: writing(toBatches, plainSend(connection)) };
  }

  let current: Transactions | undefined;
  yield* Effect.addFinalizer(() => current?.close ?? Effect.void);
  const transactionsOf = (name: string, id = `tailrace-${name.slice(0, 100)}-${randomUUID()}`): Transactions =>
    current = new Transactions(connection, id, topic, transactionTimeoutMs);

  if (context.checkpoints !== undefined) {
    const { checkpoints, start, send } = checkpointed(context.checkpoints, transactionsOf, options);
    return { checkpoints, start: () => Effect.andThen(findTarget, start), write: writing(toBatches, send) };
  }
  const transactions = transactionsOf(context.runName ?? "run");
  return {
    start: () => findTarget,
    write: writing(toBatches, (batches) => transactions.send(batches)),
    prepare: () => Effect.succeed(true),
    commit: () => transactions.isOpen ? transactions.commit : Effect.void,
  };
});

function partitioned<A>(target: Target, values: ReadonlyArray<A>, toRecord: ToRecord<A>): NewBatch[] {
  const records = values.map((value) => {
    try {
      return toRecord(value, target.partitions);
    } catch (thrown) {
      throw asTailraceError(thrown, { place: placeOf(value) });
    }
  });
  return [...Map.groupBy(records, ({ partition }) => partition)].flatMap((share) => batchesOf(target, ...share));
}
