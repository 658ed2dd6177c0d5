import type { Item, LoadedStream, Parameters, StreamClass } from "../classes.ts";
import { parseDouble } from "../java_text.ts";
import { streamClass } from "./stream_class.ts";

/** `stream.io.multi.SequentialMultiStream`. */
export const sequentialStream: StreamClass = streamClass((parameters, nested) => {
  const key = parameters.text("sourceKey") ?? "@source";
  return {
    endless: anyEndless(parameters, nested),
    async *read(signal) {
      for (const [id, stream] of nested) {
        for await (const items of stream.read(signal)) yield items.map((item) => item.set(key, id));
      }
    },
  };
});

/** `stream.io.multi.MergeAllMultiStream`. */
export const mergeAllStream: StreamClass = streamClass((parameters, nested) =>
  combined(parameters, nested, (open) => new Map(open.flatMap(({ waiting }) => [...waiting.pop()!])))
);

/** `stream.io.multi.RandomMultiStream`. */
export const randomMultiStream: StreamClass = streamClass((parameters, nested) => {
  const weights = parameters.list("weights")?.map((part) => parseDouble(part) ?? NaN) ?? Array(nested.size).fill(1);
  if (weights.length !== nested.size || !weights.every((weight) => weight >= 0 && weight < Infinity)) {
    parameters.fail("The weights do not fit the nested streams", `Give ${nested.size} numbers, none of them negative`);
  }
  return combined(parameters, nested, (open) => {
    let left = Math.random() * open.reduce((sum, { index }) => sum + weights[index], 0);
    return (open.find(({ index }) => (left -= weights[index]) < 0) ?? open[0]).waiting.pop()!;
  });
});

interface Cursor {
  readonly index: number;
  readonly batches: AsyncGenerator<ReadonlyArray<Item>, void>;
  /** The next item is the last. */
  waiting: Item[];
}

/** `take` makes one item from the unfinished streams, each of which has an item waiting. */
function combined(
  parameters: Parameters,
  nested: ReadonlyMap<string, LoadedStream>,
  take: (open: ReadonlyArray<Cursor>) => Item,
): LoadedStream {
  return {
    endless: anyEndless(parameters, nested),
    async *read(signal) {
      async function* batchesOf(stream: LoadedStream): Cursor["batches"] {
        for await (const items of stream.read(signal)) if (items.length > 0) yield items;
      }
      let open = [...nested.values()].map((stream, index): Cursor => ({
        index,
        batches: batchesOf(stream),
        waiting: [],
      }));
      try {
        for (;;) {
          for (const cursor of open) {
            if (cursor.waiting.length === 0) cursor.waiting = [...(await cursor.batches.next()).value ?? []].reverse();
          }
          open = open.filter(hasItem);
          if (open.length === 0) return;
          const items: Item[] = [];
          while (open.every(hasItem)) items.push(take(open));
          yield items;
        }
      } finally {
        await Promise.all(open.map(({ batches }) => batches.return()));
      }
    },
  };
}

function hasItem({ waiting }: Cursor): boolean {
  return waiting.length > 0;
}

function anyEndless(parameters: Parameters, nested: ReadonlyMap<string, LoadedStream>): boolean {
  if (nested.size === 0) parameters.fail("The multi-stream has no streams", "Put stream elements inside it");
  return [...nested.values()].some(({ endless }) => endless);
}
