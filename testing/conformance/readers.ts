// Ways to put a source's reader under strain, while the real runner drives it.
import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import type { TailraceError } from "../../core/errors.ts";
import type { Batch, Source, SourceReader, Split } from "../../core/source.ts";
import { type Node, nodeOf, type Pipeline, pipelineOf } from "../../dsl/pipeline.ts";
import { stagedCrash } from "../crashes.ts";
import { assertPlain } from "./compare.ts";

type Reader = SourceReader<unknown, unknown, unknown>;
type AnyBatch = Batch<unknown, unknown>;

/** Is called each time that the source is opened. */
export type Rewrite = (reader: Reader, endless: boolean) => Reader;

export function sourcesOf(node: Node): Array<Source<unknown, unknown>> {
  return node.kind === "source" ? [node.source] : node.inputs.flatMap(sourcesOf);
}

export function rewriteSources<A>(pipeline: Pipeline<A>, rewrite: Rewrite): Pipeline<A> {
  const copies = new Map<Node, Node>();
  const copy = (node: Node): Node => {
    if (!copies.has(node)) copies.set(node, rewritten(node));
    return copies.get(node)!;
  };
  const rewritten = (node: Node): Node => {
    if (node.kind !== "source") return { ...node, inputs: node.inputs.map(copy) } as Node;
    const open = Effect.map(node.source.open, (reader) => rewrite(spreadable(reader), node.source.endless));
    return { ...node, source: { ...node.source, open } };
  };
  return pipelineOf(copy(nodeOf(pipeline)));
}

/** A reader may be an instance of a class. */
function spreadable(reader: Reader): Reader {
  const { splits, concurrency, findSplitsEveryMs } = reader;
  const methods = { read: reader.read.bind(reader), nextRound: reader.nextRound?.bind(reader) };
  return { ...reader, splits, concurrency, findSplitsEveryMs, ...methods };
}

/** Fails at anything that a checkpoint could not keep, or that changes after it was handed over. */
export const inspected: Rewrite = (reader) => {
  const plainSplits = (splits: ReadonlyArray<Split<unknown>>): Effect.Effect<void> =>
    Effect.sync(() => splits.forEach(({ id, spec }) => assertPlain(spec, `The spec of the split ${id}`)));
  return {
    ...reader,
    splits: Effect.tap(reader.splits, plainSplits),
    nextRound: reader.nextRound && ((notes) => Effect.tap(reader.nextRound!(notes), plainSplits)),
    read(split, from, memory) {
      let previous = { kept: {}, text: "{}" };
      return Stream.map(reader.read(split, from, memory), (batch) => {
        assert.equal(JSON.stringify(previous.kept), previous.text, "A position changed after it was handed over");
        const { position, notes, remember } = batch;
        assertPlain(position, "A position");
        assertPlain({ notes, remember }, "A note");
        const kept = { position, notes, remember };
        previous = { kept, text: JSON.stringify(kept) };
        return batch;
      });
    },
  };
};

/** Closes the stream after each batch that makes progress, and reads again from its position as JSON keeps it. */
export const rereading: Rewrite = (reader, endless) => ({
  ...reader,
  read(split, start, memory) {
    const readFrom = (from: unknown): Stream.Stream<AnyBatch, TailraceError> => {
      let next: string | undefined;
      const progresses = ({ values, position }: AnyBatch): boolean => {
        const text = JSON.stringify(position);
        // The position of an idle endless source may follow the clock.
        if (values.length > 0 || (!endless && text !== JSON.stringify(from))) next = text;
        return next !== undefined;
      };
      const rest = Stream.suspend(() => next === undefined ? Stream.empty : readFrom(JSON.parse(next)));
      return Stream.concat(Stream.takeUntil(reader.read(split, from, memory), progresses), rest);
    };
    return readFrom(start);
  },
});

/** Crashes the first run after one batch of values, the next after two, then four, and so on. */
export function crashing(): Rewrite {
  let runs = 0;
  return (reader) => {
    let left = 2 ** runs++;
    const crashIfDue = (batch: AnyBatch): Stream.Stream<AnyBatch, TailraceError> =>
      batch.values.length > 0 && --left === 0
        ? Stream.concat(Stream.succeed(batch), Stream.fail(stagedCrash("after a batch")))
        : Stream.succeed(batch);
    return { ...reader, read: (split, from, memory) => Stream.flatMap(reader.read(split, from, memory), crashIfDue) };
  };
}
