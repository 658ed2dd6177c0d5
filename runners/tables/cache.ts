import * as Effect from "effect/Effect";
import * as Semaphore from "effect/Semaphore";
import * as Stream from "effect/Stream";
import { asTailraceError, TailraceError, usageError } from "../../core/errors.ts";
import { refuseUnknownOptions } from "../../core/options.ts";
import type { Source } from "../../core/source.ts";
import { from } from "../../dsl/from.ts";
import { wholeNumber } from "../../dsl/options.ts";
import { type Pipeline, withStep } from "../../dsl/pipeline.ts";
import { nodesOf, type PlannedSource, type PlanNode } from "../../dsl/plan.ts";
import * as Sources from "../../dsl/sources.ts";
import type { ErrorPolicy } from "../../dsl/step.ts";
import { buildServices } from "../services.ts";
import { Blocks, type Room } from "./blocks.ts";
import { pack, unpack } from "./packing.ts";
import { type SubRun, subRun } from "./sub_run.ts";

const STORAGE_LEVELS = ["memory", "memoryAndDisk", "disk"] as const;
const BLOCK_VALUES = 1024;

/** Options of {@link cache}. */
export interface CacheOptions {
  /** Default: `memoryAndDisk`, which puts in a file what does not fit in memory. There, `memory` fails. */
  readonly storage?: (typeof STORAGE_LEVELS)[number];
  /** How much of it stays in memory. Default: 256. */
  readonly memoryMb?: number;
  /** Where the file goes. Default: the system's temporary folder. */
  readonly tempDir?: string;
  /** For the steps before the cache that have no policy of their own. Default: `fail`. */
  readonly onError?: ErrorPolicy;
}

/** A pipeline whose values are kept for later runs. */
export interface Cached<out A, out R = never> extends Pipeline<A, R>, Disposable {
  /** Frees memory and disk, once the runs under way have read them. A later run fills the cache again. */
  release(): void;
}

/**
 * Keeps the values of a bounded pipeline, so that several runs share one scan. The first run that reads it fills it.
 * It lasts no longer than the process, so a run with checkpoints refuses it.
 */
export function cache(options: CacheOptions = {}): <A, R>(self: Pipeline<A, R>) => Cached<A, R> {
  refuseUnknownOptions("cache", options, ["storage", "memoryMb", "tempDir", "onError"]);
  const room = roomOf(options);
  return <A, R>(self: Pipeline<A, R>) => {
    const scan = subRun("cache", self, { takesStored: true, onError: options.onError });
    const { contents, release } = keeperOf(scan, room);
    const sink = nodesOf(scan.plan, "sink").findLast(({ sink }) => sink.name === "cache")!;
    const storedBy = storingSource(sink.inputs[0]);
    const source = {
      ...Sources.make<A, number>({ name: "cache", read: () => Stream.unwrap(Effect.map(contents, batchesOf<A>)) }),
      resumable: false,
      resumeHint: "Run it without checkpoints, or read the source itself and not its cache",
      // The serializers may come from layers that only the scan provides.
      payloads: storedBy &&
        Effect.flatMap(buildServices(scan.plan), (services) => services.at(storedBy)(storedBy.source.payloads!)),
    } as Source<A, R>;
    // What a source gives counts as untouched, and a journal sink would store the old bytes of a changed event.
    const pipeline = sink.untouched
      ? from(source)
      : withStep<A, R>(from(source), { name: "cached", shape: "one", open: () => ({ apply: (value) => value }) });
    return { ...pipeline, release, [Symbol.dispose]: release };
  };
}

function roomOf({ storage = "memoryAndDisk", memoryMb = 256, tempDir: folder }: CacheOptions): Room {
  if (!STORAGE_LEVELS.includes(storage)) {
    throw usageError(`The storage of cache cannot be ${String(storage)}`, `Use one of ${STORAGE_LEVELS.join(", ")}`);
  }
  const memoryBytes = wholeNumber("memoryMb", memoryMb, 1) * 2 ** 20;
  return { memoryBytes: storage === "disk" ? 0 : memoryBytes, disk: storage !== "memory", folder };
}

/** The source whose payloads are still undecoded when they leave `node`. */
function storingSource(node: PlanNode): PlannedSource | undefined {
  if (node.kind === "source") return node.source.payloads && node;
  const passesOn = node.kind === "step" && node.step.payloads === "unused" && node.inputs.length === 1;
  return passesOn ? storingSource(node.inputs[0]) : undefined;
}

/** `contents` gives the whole cache for the length of a scope. Of several runs that find it empty, one fills it. */
function keeperOf<A>(scan: SubRun<A>, room: Room) {
  const turn = Semaphore.makeUnsafe(1);
  let whole: Blocks | undefined;
  let releases = 0;
  const holding = (blocks: () => Blocks) =>
    Effect.acquireRelease(Effect.sync(blocks), (held) => Effect.sync(() => held.letGo()));

  const contents = Effect.gen(function* () {
    const known = whole;
    const releasesBefore = releases;
    const blocks = yield* holding(() => whole?.hold() ?? new Blocks(room));
    if (blocks === known) return blocks;
    yield* scan.into((values) => {
      for (let at = 0; at < values.length; at += BLOCK_VALUES) blocks.append(pack(values.slice(at, at + BLOCK_VALUES)));
    });
    if (releases === releasesBefore) whole = blocks.hold();
    return blocks;
  }).pipe(turn.withPermits(1), Effect.mapError(withoutRetry));

  const release = (): void => {
    releases++;
    whole?.letGo();
    whole = undefined;
  };
  return { contents, release };
}

/** The scan has done its own retrying. */
function withoutRetry(error: TailraceError): TailraceError {
  const { kind, problem, hint, place, cause } = error;
  return kind === "unavailable" ? new TailraceError({ kind: "failed", problem, hint, place, cause }) : error;
}

function batchesOf<A>(blocks: Blocks): Stream.Stream<{ values: A[]; position: number }, TailraceError> {
  return Stream.unfold(0, (index) =>
    Effect.try({
      try: () =>
        index < blocks.length
          ? [{ values: unpack(blocks.read(index)) as A[], position: index + 1 }, index + 1] as const
          : undefined,
      catch: (thrown) => asTailraceError(thrown),
    }));
}
