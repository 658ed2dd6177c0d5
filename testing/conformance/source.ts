import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import * as Effect from "effect/Effect";
import type { Source } from "../../core/source.ts";
import { from } from "../../dsl/from.ts";
import { nodeOf, type Pipeline, to } from "../../dsl/pipeline.ts";
import { take } from "../../dsl/steps/values.ts";
import { collectPromise, runPromise } from "../../runners/execute.ts";
import { collectingSink } from "../collecting_sink.ts";
import { runThroughCrashes } from "../crashes.ts";
import { assertDelivered } from "./compare.ts";
import { crashing, inspected, rereading, type Rewrite, rewriteSources, sourcesOf } from "./readers.ts";
import { type CheckOptions, type Checks, runSuite } from "./suite.ts";

/** A source with known content, enough of it for several batches. */
export interface SourceSubject<A> {
  /** The source, or a pipeline of it with its layers and a `map` to the fields that matter. */
  readonly source: Source<A> | Pipeline<A>;
  /** All that it holds; at least one value. */
  readonly expected: ReadonlyArray<A>;
  /** Values with the same result must arrive in the order of `expected`. Default: any order will do. */
  readonly orderedBy?: (value: A) => unknown;
  /** For an endless source: stores more values while it is being read, and gives them. */
  readonly append?: () => ReadonlyArray<A> | Promise<ReadonlyArray<A>>;
}

/** How long an endless source is watched for repeats after its last value. */
const QUIET_MS = 150;

/** Checks that a source keeps its contract. Rejects with an error that lists each check that failed. */
export function checkSource<A>(subject: SourceSubject<A>, options: CheckOptions = {}): Promise<void> {
  const { expected, orderedBy, append } = subject;
  if (expected.length === 0) return Promise.reject(new Error("checkSource needs a source with at least one value"));
  const pipeline = from<A>(subject.source);
  const sources = sourcesOf(nodeOf(pipeline));
  const endless = sources.some((source) => source.endless);

  async function reads(over: AbortSignal, rewrite: Rewrite, run = runPromise, more?: typeof append): Promise<void> {
    const sink = collectingSink<A>();
    const enough = new AbortController();
    const stop = AbortSignal.any([over, enough.signal]);
    const running = run(rewriteSources(pipeline, rewrite).pipe(to<A, never>(sink)), { stop });
    let ended = false;
    running.then(() => ended = true, () => ended = true);
    const arrival = async (count: number): Promise<void> => {
      while (!ended && sink.written.length < count) await sleep(5);
    };

    let all = expected;
    let delivered: A[];
    try {
      // One value too many also ends a bounded read, which could be going round in circles.
      await arrival(endless ? all.length : all.length + 1);
      if (more) await arrival((all = [...all, ...await more()]).length);
      if (endless) await sleep(QUIET_MS);
      delivered = sink.written;
    } finally {
      enough.abort();
    }
    const { outcome } = await running;
    assertDelivered(delivered, all, "exactly-once", orderedBy);
    assert.equal(outcome, endless ? "stopped" : "finished", `It says endless: ${endless}, but its run ${outcome}`);
  }

  const resuming: Checks = {
    "lists the same splits each time": async () => {
      const lists: string[][] = [];
      const listing: Rewrite = (reader) => ({
        ...reader,
        findSplitsEveryMs: undefined,
        splits: Effect.tap(reader.splits, (splits) => Effect.sync(() => lists.push(splits.map(({ id }) => id).sort()))),
      });
      const list = async (): Promise<string[]> => {
        await collectPromise(rewriteSources(pipeline, listing).pipe(take(1)));
        return lists.splice(0).flat().sort();
      };
      assert.deepEqual(await list(), await list());
    },
    "hands over plain data, and leaves it unchanged": (over) => reads(over, inspected),
    "reads on from the position of any batch": (over) => reads(over, rereading),
    "resumes in a new run": (over) => reads(over, crashing(), runThroughCrashes),
  };
  return runSuite("source", {
    "delivers its values": (over) => reads(over, (reader) => reader),
    "can be closed early": async (stop) =>
      assert.equal((await collectPromise(pipeline.pipe(take(1)), { stop })).length, 1),
    ...sources.every((source) => source.resumable !== false) && resuming,
    ...append && { "delivers what is added later": (over) => reads(over, rereading, runPromise, append) },
  }, options);
}
