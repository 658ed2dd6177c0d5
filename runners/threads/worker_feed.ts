import * as Deferred from "effect/Deferred";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../core/errors.ts";
import type { SourceReader } from "../../core/source.ts";
import type { PlannedSource } from "../../dsl/plan.ts";
import { failingAt } from "../failures.ts";
import { Delivery } from "../local/delivery.ts";
import type { Action } from "../local/mailbox.ts";
import type { Retry } from "../retry.ts";
import type { RunState } from "../state/run_state.ts";
import type { Consumer } from "../task/consumer.ts";
import { eventTimeOf } from "../watch/headway.ts";
import type { Assignment, FromWorker } from "./messages.ts";
import type { Task } from "./task.ts";

export interface WorkerFeedContext {
  readonly task: Task;
  readonly state: RunState;
  readonly retry: Retry;
  readonly tell: (message: FromWorker) => void;
  readonly progressed: () => void;
}

/** Reads the splits that a worker is given. The coordinator keeps their positions, and is told of each batch. */
export class WorkerFeed {
  readonly #node: PlannedSource;
  readonly #reader: SourceReader<unknown, unknown, unknown>;
  readonly #context: WorkerFeedContext;
  readonly #delivery: Delivery;

  constructor(
    node: PlannedSource,
    reader: SourceReader<unknown, unknown, unknown>,
    next: Consumer,
    context: WorkerFeedContext,
  ) {
    this.#node = node;
    this.#reader = reader;
    this.#context = context;
    this.#delivery = new Delivery(node, next, context.state, context.progressed);
  }

  /** Ends once all of the split has gone into the steps. */
  read({ source, split, from, memory: saved }: Assignment): Effect.Effect<void, TailraceError> {
    const { retry, tell } = this.#context;
    const memory = new Map(saved);
    let position = from;
    let previous: Effect.Effect<void> = Effect.void;
    const readOn = (progressed: () => void): Effect.Effect<void, TailraceError> =>
      Effect.suspend(() =>
        Stream.runForEach(this.#reader.read(split, position, memory), ({ values, ...batch }) => {
          progressed();
          position = batch.position;
          for (const [key, value] of batch.remember ?? []) value === null ? memory.delete(key) : memory.set(key, value);
          // One batch is read while the one before it waits or goes through.
          return Effect.map(previous, () => {
            previous = this.#post(() => {
              tell({
                kind: "began",
                source,
                split: split.id,
                batch,
                count: values.length,
                eventTime: eventTimeOf(values),
              });
              return this.#delivery.begin(split.id, values, () => {});
            });
          });
        })
      ).pipe(failingAt({ step: this.#node.id, split: split.id }));
    const delivered = Effect.suspend(() => this.#post(() => Effect.void));
    return Effect.andThen(retry(readOn, this.#node), delivered);
  }

  stopIfUnwanted(): Action {
    return Effect.void;
  }

  isBehind(): boolean {
    return this.#delivery.isBehind();
  }

  catchUp(): Action {
    return this.#delivery.catchUp();
  }

  readyForCheckpoint(): boolean {
    return this.#delivery.readyForCheckpoint();
  }

  /** Gives what waits until the task has come to the action. */
  #post(action: () => Action): Effect.Effect<void> {
    const reached = Deferred.makeUnsafe<void>();
    this.#context.task.post(Effect.andThen(Deferred.succeed(reached, undefined), Effect.suspend(action)));
    return Deferred.await(reached);
  }
}
