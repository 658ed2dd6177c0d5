import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../../core/errors.ts";
import type { Converter, Fetcher, OutOfRangePolicy, PartitionPosition } from "../reading/contract.ts";
import type { Claim } from "./claims.ts";
import type { Deliveries } from "./deliveries.ts";

/** Offsets move a piece at a time, and a rebalance waits for the few pieces in hand. A whole fetch would be too much. */
const PIECE_SIZE = 500;

/** Reads a claim on from what the runner has, to its end if it has one. */
export function deliverClaim<A>(
  claim: Claim,
  fetcher: Fetcher,
  convert: Converter<A>,
  outOfRange: OutOfRangePolicy,
  deliveries: Deliveries<A>,
): Effect.Effect<void, TailraceError> {
  const { topic, partition, topicId, end } = claim;
  let next = claim.handed;
  const offer = (values: ReadonlyArray<A>, after: PartitionPosition): Effect.Effect<void> =>
    Effect.map(deliveries.offer({ claim, values, after }), () => void (next = after));

  return deliveries.persist(Effect.suspend(() => {
    if (next.offset >= (end ?? Infinity)) return Effect.void;
    const offsets: number[] = [];
    const noteOffset: Converter<A> = (record) => {
      const value = convert(record);
      if (value !== undefined) offsets.push(record.offset);
      return value;
    };
    return Stream.runForEach(
      fetcher.read({ topic, partition, topicId, start: next.offset, epoch: next.epoch, end }, noteOffset, outOfRange),
      Effect.fnUntraced(function* ({ values, position }) {
        const ofValues = offsets.splice(0, values.length);
        let at = 0;
        for (; at + PIECE_SIZE < values.length; at += PIECE_SIZE) {
          yield* offer(values.slice(at, at + PIECE_SIZE), { ...position, offset: ofValues[at + PIECE_SIZE] });
        }
        const offset = Math.min(position.offset, end ?? Infinity);
        if (values.length > 0 || offset !== next.offset) {
          yield* offer(at === 0 ? values : values.slice(at), { ...position, offset });
        }
      }),
    );
  }));
}
