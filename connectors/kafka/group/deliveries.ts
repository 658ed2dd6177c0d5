import type * as Cause from "effect/Cause";
import * as Effect from "effect/Effect";
import * as Latch from "effect/Latch";
import * as Queue from "effect/Queue";
import * as Stream from "effect/Stream";
import { TailraceError } from "../../../core/errors.ts";
import type { Batch } from "../../../core/source.ts";
import type { PartitionPosition } from "../reading/contract.ts";
import type { Claim } from "./claims.ts";

const RETRY_AFTER_MS = 500;
/** Reading an idle partition neither ends nor gives anything. It has recovered once it has not failed for this long. */
const RECOVERED_AFTER_MS = 90_000;

/** Values of one partition, and the place after them. */
export interface Piece<A> {
  readonly claim: Claim;
  readonly values: ReadonlyArray<A>;
  readonly after: PartitionPosition;
}

/** A `failure` is an outage. The runner warns of it, and gives up if neither a piece nor `alive` follows. */
type Parcel<A> = { readonly round: number; readonly piece: Piece<A> } | { readonly failure: TailraceError } | Signal;
type Signal = "urgent" | "alive";

/**
 * The one stream from all of a member's partitions to the runner. A position is only the number of a piece, so the
 * runner's acknowledgement moves the claim that the piece was read under, and never a later one.
 */
export class Deliveries<A> {
  readonly #waiting: Queue.Queue<Parcel<A>, TailraceError | Cause.Done>;
  readonly #unacknowledged: Omit<Piece<A>, "values">[] = [];
  readonly #settled = Latch.makeUnsafe(true);
  #handed = 0;
  #round = 0;

  constructor(waiting: Queue.Queue<Parcel<A>, TailraceError | Cause.Done>) {
    this.#waiting = waiting;
  }

  static make<A>(): Effect.Effect<Deliveries<A>> {
    return Effect.map(Queue.bounded<Parcel<A>, TailraceError | Cause.Done>(1), (queue) => new Deliveries(queue));
  }

  /** Read again after a failure, it goes on where it was. */
  batches(): Stream.Stream<Batch<A, number>, TailraceError> {
    return Stream.fromEffectRepeat(Effect.flatMap(Queue.take(this.#waiting), (parcel) => this.#hand(parcel)));
  }

  /** The stream ends or fails as this work does. */
  endWith(work: Effect.Effect<void, TailraceError>): Effect.Effect<unknown> {
    return Queue.into(work, this.#waiting);
  }

  offer(piece: Piece<A>): Effect.Effect<unknown> {
    return Effect.suspend(() => Queue.offer(this.#waiting, { round: this.#round, piece }));
  }

  /** Takes back the pieces that the runner has not yet taken. */
  recall(): void {
    this.#round++;
  }

  /** Asks for a commit of the sinks, and waits until they have every piece. */
  settle(): Effect.Effect<void> {
    return Effect.andThen(Queue.offer(this.#waiting, "urgent"), this.#settled.await);
  }

  acknowledge(position: number): void {
    const count = this.#unacknowledged.length - (this.#handed - position);
    for (const { claim, after } of this.#unacknowledged.splice(0, count)) claim.done = after;
    if (this.#unacknowledged.length === 0) this.#settled.openUnsafe();
  }

  /** Repeats work through an outage. The runner cannot: it does not read while a sink keeps it waiting. */
  persist<B>(work: Effect.Effect<B, TailraceError>): Effect.Effect<B, TailraceError> {
    const alive = Effect.sync(() => Queue.offerUnsafe(this.#waiting, "alive"));
    const aliveIfItLasts = Effect.andThen(Effect.delay(alive, RECOVERED_AFTER_MS), Effect.never);
    const again = Effect.raceFirst(Effect.tap(work, alive), aliveIfItLasts);
    const orAgain = (attempt: Effect.Effect<B, TailraceError>): Effect.Effect<B, TailraceError> =>
      Effect.catchIf(attempt, ({ kind }) => kind === "unavailable", (failure) => {
        Queue.offerUnsafe(this.#waiting, { failure });
        return Effect.andThen(Effect.sleep(RETRY_AFTER_MS), orAgain(again));
      });
    return orAgain(work);
  }

  #hand(parcel: Parcel<A>): Effect.Effect<Batch<A, number>, TailraceError> {
    if (typeof parcel === "object" && "failure" in parcel) return parcel.failure;
    if (typeof parcel === "string" || parcel.round !== this.#round) {
      return Effect.succeed({ values: [], position: this.#handed, urgent: parcel === "urgent" });
    }
    const { claim, after, values } = parcel.piece;
    claim.handed = after;
    this.#unacknowledged.push({ claim, after });
    this.#settled.closeUnsafe();
    return Effect.succeed({ values, position: ++this.#handed });
  }
}
