import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { type TailraceError, usageError } from "../core/errors.ts";
import type { Batch, Source } from "../core/source.ts";
import { act, isMarker, type Marker, type Reading } from "./markers.ts";

/** The options of {@link testSource}. */
export interface TestSourceOptions {
  /** After its last value each split stays open and silent. Default: false. */
  readonly endless?: boolean;
  /** The most values in a batch. A marker also ends one. Default: 1. */
  readonly batchSize?: number;
}

type Script<Item> = ReadonlyArray<Item>;

/** A resumable source of the given values and markers: one array, or an array for each split by its id. */
export function testSource<Item>(
  script: Script<Item> | Readonly<Record<string, Script<Item>>>,
  { endless = false, batchSize = 1 }: TestSourceOptions = {},
): Source<Exclude<Item, Marker>> {
  const splits = new Map<string, Script<Item>>(
    Array.isArray(script) ? [["all", script]] : Object.entries(script ?? {}),
  );
  if ((!Array.isArray(script) && splits.size === 0) || ![...splits.values()].every(Array.isArray)) {
    throw usageError("testSource was not given its values", "Pass an array, or an object with an array for each split");
  }
  if (!Number.isInteger(batchSize) || batchSize < 1) {
    throw usageError(`The option batchSize cannot be "${batchSize}"`, "Use a whole number, 1 or more");
  }
  return {
    name: "test",
    endless,
    open: Effect.sync(() => {
      const reading = { crashed: false };
      return {
        concurrency: splits.size,
        splits: Effect.succeed([...splits.keys()].map((id) => ({ id, spec: null }))),
        read: ({ id }, from = 0) => {
          const batches = play(splits.get(id) ?? [], from as number, batchSize, reading);
          return endless ? Stream.concat(batches, Stream.never) : batches;
        },
      };
    }),
  };
}

function play<Item>(
  script: Script<Item>,
  from: number,
  batchSize: number,
  reading: Reading,
): Stream.Stream<Batch<Exclude<Item, Marker>, number>, TailraceError> {
  return Stream.unfold(
    from,
    Effect.fnUntraced(function* (position: number) {
      for (let item; isMarker(item = script[position]); position++) yield* act(item, reading);
      const values: Array<Exclude<Item, Marker>> = [];
      while (position < script.length && values.length < batchSize && !isMarker(script[position])) {
        values.push(script[position++] as Exclude<Item, Marker>);
      }
      return values.length === 0 ? undefined : [{ values, position }, position] as const;
    }),
  );
}
