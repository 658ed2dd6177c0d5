import * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import * as Stream from "effect/Stream";
import { asTailraceError, TailraceError } from "../../../core/errors.ts";
import type { Batch } from "../../../core/source.ts";
import type { KafkaConnection } from "../service.ts";
import { BatchDecoder } from "./batches.ts";
import type { Converter, Fetcher, OutOfRangePolicy, PartitionPosition, PartitionRange } from "./contract.ts";
import { FetchLoop } from "./fetch_loop.ts";
import { type Misfit, Subscription } from "./subscription.ts";
import { Turns } from "./turns.ts";

const DECODING_AT_ONCE = 2;

interface Shared {
  readonly connection: KafkaConnection;
  readonly loop: FetchLoop;
  readonly turns: Turns;
}

/** The fetcher of a connection, which takes only one. Its streams share their memory, so pull from all or end them. */
export function openFetcher(connection: KafkaConnection): Effect.Effect<Fetcher, never, Scope.Scope> {
  return Effect.acquireRelease(
    Effect.sync(() => new FetchLoop(connection.brokers)),
    (loop) => Effect.sync(() => loop.close()),
  ).pipe(Effect.map((loop): Fetcher => {
    const shared = { connection, loop, turns: new Turns(DECODING_AT_ONCE) };
    return {
      read: (range, convert, policy = "fail") =>
        Stream.unwrap(Effect.map(
          Effect.acquireRelease(
            Effect.sync(() => new RangeReader(shared, range, convert, policy)),
            (reader) => Effect.sync(() => reader.close()),
          ),
          (reader) => Stream.fromPull(Effect.succeed(Effect.map(reader.next, (batch) => [batch] as const))),
        )),
    };
  }));
}

type Pull<A> = Effect.Effect<Batch<A, PartitionPosition>, TailraceError | Cause.Done>;

class RangeReader<A> {
  readonly #shared: Shared;
  readonly #convert: Converter<A>;
  readonly #policy: OutOfRangePolicy;
  #subscription!: Subscription;
  #decoder!: BatchDecoder<A>;

  constructor(shared: Shared, range: PartitionRange, convert: Converter<A>, policy: OutOfRangePolicy) {
    this.#shared = shared;
    this.#convert = convert;
    this.#policy = policy;
    this.#open(range);
  }

  readonly next: Pull<A> = Effect.suspend(() => {
    if (this.#decoder.finished) return Cause.done();
    // A turn lasts for a whole chunk, so that only a few decompressed batches are held at once.
    if (!this.#decoder.hungry) return this.#decode();
    // Being asked again shows that the last values have been passed on.
    this.#shared.turns.release(this);
    return Effect.flatMap(this.#awaitTurn(), (): Pull<A> => {
      const { chunks, failure } = this.#subscription;
      if (chunks.length > 0) return this.#decode();
      return failure instanceof TailraceError ? Effect.fail(failure) : this.#reset(failure!);
    });
  });

  close(): void {
    this.#subscription.notify = () => {};
    this.#shared.loop.remove(this.#subscription);
    this.#shared.turns.release(this);
  }

  #open(range: PartitionRange): void {
    this.#subscription = new Subscription(range);
    this.#decoder = new BatchDecoder(range, this.#convert);
    this.#shared.loop.add(this.#subscription);
  }

  #awaitTurn(): Effect.Effect<void> {
    return Effect.callback((resume) => {
      const subscription = this.#subscription;
      subscription.notify = () => {
        subscription.notify = () => {};
        this.#shared.turns.request(this, () => resume(Effect.void));
      };
      if (subscription.chunks.length > 0 || subscription.failure !== undefined) subscription.notify();
    });
  }

  #decode(): Pull<A> {
    const decoder = this.#decoder;
    try {
      if (decoder.hungry) decoder.feed(this.#subscription.chunks[0]);
      // The errors among the values are for the runner, which knows of them by `Source.damaged`.
      const values = decoder.take() as A[];
      if (decoder.hungry) this.#subscription.shift();
      return Effect.succeed({ values, position: decoder.position });
    } catch (error) {
      return Effect.fail(asTailraceError(error));
    }
  }

  #reset({ divergesAt }: Misfit): Pull<A> {
    const { range, offset, topicId, name } = this.#subscription;
    const { connection } = this.#shared;
    const goOn = (start: number, why: string): Pull<A> =>
      Effect.map(Effect.logWarning(`${why}. Going on at offset ${start}`), () => {
        this.#open({ ...range, topicId, start, epoch: undefined });
        return { values: [], position: { offset: start } };
      });
    this.close();
    // A replica that was filled from a compacted log knows no epoch of which nothing is left.
    if (divergesAt !== undefined && divergesAt >= offset) {
      return goOn(offset, `${name} no longer has the last record that was read: it was compacted away, or lost`);
    }
    return Effect.gen({ self: this }, function* () {
      const [first] = yield* connection.offsets([range], "start");
      const [end] = yield* connection.offsets([range], "end");
      const wasRemoved = divergesAt === undefined && offset < first;
      const error = wasRemoved ? removed(name, offset, first) : cutShort(name, offset, end, divergesAt);
      // A bounded read cannot go on to an end that the partition no longer has.
      if (this.#policy === "fail" || (!wasRemoved && (range.end ?? 0) > end)) return yield* error;
      return yield* goOn(divergesAt ?? (this.#policy === "start" ? first : end), error.problem);
    });
  }
}

function removed(name: string, offset: number, first: number): TailraceError {
  return new TailraceError({
    kind: "data",
    problem: `Offsets ${offset} to ${
      first - 1
    } of ${name} were removed, by retention or by hand, before they were read`,
    hint: 'To go on without them, set outOfRange to "start" or "end"',
  });
}

function cutShort(name: string, offset: number, end: number, divergesAt: number | undefined): TailraceError {
  const problem = divergesAt !== undefined
    ? `${name} has lost the records from offset ${divergesAt} on, after it was read up to ${offset}, as happens in ` +
      "an unclean leader election"
    : offset > end
    ? `${name} ends at offset ${end}, but was to be read from ${offset}: it was cut short or made again`
    : `${name} is not the log that was read up to offset ${offset}: it was restored or made again`;
  const hint = 'Start afresh under another run name, or set outOfRange to "start" or "end" for a read that follows';
  return new TailraceError({ kind: "data", problem, hint });
}
