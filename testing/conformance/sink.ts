import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import * as Layer from "effect/Layer";
import type { Checkpoints } from "../../core/checkpoint.ts";
import { messageOf } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import { from } from "../../dsl/from.ts";
import { type Job, provide, to } from "../../dsl/pipeline.ts";
import { memoryCheckpoints } from "../../runners/checkpoint/memory.ts";
import { runPromise } from "../../runners/execute.ts";
import type { RunOptions } from "../../runners/options.ts";
import type { RunSummary } from "../../runners/summary.ts";
import { COMMIT_MOMENTS, type Moment, type Seen, watchCommits } from "../commit_steps.ts";
import { isStagedCrash, stagedCrash } from "../crashes.ts";
import { gate, type Marker, pause } from "../markers.ts";
import { testSource } from "../test_source.ts";
import { assertDelivered, assertPlain } from "./compare.ts";
import { type CheckOptions, runSuite } from "./suite.ts";
import { throughThreads } from "./threads.ts";

/** A sink over a new, empty target. */
export interface SinkSubject<A, R = never> {
  readonly sink: Sink<A, R>;
  /** The services that the sink needs. */
  readonly layer?: Layer.Layer<R, unknown>;
  /** Default: a store in memory. */
  readonly checkpoints?: Layer.Layer<Checkpoints, unknown>;
  /** Makes value number `n`, from 0. No two may be equal, or share a key. */
  readonly value: (n: number) => A;
  /** All that a reader of the target sees, repeats too, in the form of `value`. A missing target gives none. */
  readonly read: () => ReadonlyArray<A> | Promise<ReadonlyArray<A>>;
  /** Values with the same result must be read in the order of writing. Default: any order will do. */
  readonly orderedBy?: (value: A) => unknown;
}

/** The options of {@link checkSink}. */
export interface SinkCheckOptions extends CheckOptions {
  /** Given to every run. The checks choose the name, the stop signal and when to save. */
  readonly run?: Omit<RunOptions, "name" | "stop" | "checkpointEveryMs">;
}

const BATCH_SIZE = 3;
const ONLY_AT_THE_END = 3_600_000;
const EVERY_MOMENT: ReadonlyArray<Moment> = ["before write", "after write", ...COMMIT_MOMENTS];

/**
 * Checks that a sink keeps the guarantee that it states. `fresh` is called for each check. Rejects with an error that
 * lists each check that failed.
 */
export function checkSink<A, R = never>(
  fresh: () => SinkSubject<A, R> | Promise<SinkSubject<A, R>>,
  options: SinkCheckOptions = {},
): Promise<void> {
  const check = (count: number, body: (trial: Trial<A, R>) => Promise<unknown>) => async (over: AbortSignal) =>
    body(new Trial(await fresh(), count, { ...options.run, stop: over }));

  return runSuite("sink", {
    "writes without checkpoints": check(20, async (trial) => {
      await trial.run({ unnamed: true });
      await trial.holdsAll({ undisturbed: true });
    }),
    "takes an empty input": check(0, async (trial) => {
      await trial.run();
      await trial.holdsAll();
    }),
    "goes on after a clean stop, and adds nothing once finished": check(20, async (trial) => {
      const stop = new AbortController();
      const visit: Visit = (moment, { written }) => moment === "after write" && written >= 6 && stop.abort();
      const stopped = await trial.run({ visit, stop: stop.signal, everyMs: ONLY_AT_THE_END, halfway: gate() });
      const outcomes = [stopped, await trial.run(), await trial.run()].map(({ outcome }) => outcome);
      assert.deepEqual(outcomes, ["stopped", "finished", "already-finished"]);
      await trial.holdsAll({ undisturbed: true });
    }),
    "survives a crash at each step of the first commit": check(20, async (trial) => {
      for (const moment of ["after start", ...COMMIT_MOMENTS] as const) await trial.crash(moment);
      await trial.run();
      await trial.holdsAll();
    }),
    "survives a crash at each step of a later commit": check(150, async (trial) => {
      for (const moment of EVERY_MOMENT) await trial.crash(moment, ({ committed }) => committed > 0);
      await trial.run();
      await trial.holdsAll();
    }),
    "survives a crash at each step of the last commit": check(20, async (trial) => {
      await trial.crash("after commit", ({ committed }) => committed > 0);
      for (const moment of ["before prepare", "after prepare", "after save"] as const) {
        await trial.crash(moment, ({ last }) => last, ONLY_AT_THE_END);
      }
      await trial.crash("after commit");
      await trial.run();
      await trial.holdsAll();
    }),
    "keeps its guarantee when a newer runner takes over": check(24, async (trial) => {
      const halfway = gate();
      const idle = Promise.withResolvers<void>();
      const older = trial.run({ halfway, visit: (_, { committed }) => committed >= 12 && idle.resolve() });
      await Promise.race([idle.promise, older]);
      await trial.run().finally(halfway.open);
      await assert.rejects(older, "The older runner went on to the end");
      await trial.holdsAll();
    }),
  }, options);
}

type Visit = (moment: Moment, seen: Readonly<Seen>) => unknown;

interface Attempt {
  readonly visit?: Visit;
  readonly halfway?: Marker;
  readonly everyMs?: number;
  readonly stop?: AbortSignal;
  readonly unnamed?: boolean;
}

/** Runs under one name into one target. */
class Trial<A, R> {
  readonly #subject: SinkSubject<A, R>;
  readonly #values: A[];
  readonly #options: RunOptions & { readonly stop: AbortSignal };
  readonly #store: Layer.Layer<Checkpoints, unknown>;
  readonly #name = `check-${randomUUID()}`;

  constructor(subject: SinkSubject<A, R>, count: number, options: RunOptions & { readonly stop: AbortSignal }) {
    this.#subject = subject;
    this.#values = Array.from({ length: count }, (_, n) => subject.value(n));
    this.#options = options;
    this.#store = subject.checkpoints ?? memoryCheckpoints();
  }

  run({ visit, halfway = pause(0), everyMs = 0, stop, unnamed }: Attempt = {}): Promise<RunSummary> {
    const watch = watchCommits((moment, seen) => {
      if (moment === "after prepare") assertPlain(seen.prepared ?? null, "What prepare gave");
      visit?.(moment, seen);
    });
    const script = (this.#values as unknown[]).toSpliced(this.#values.length / 2, 0, halfway) as A[];
    const source = testSource<A>(script, { batchSize: BATCH_SIZE });
    const { copies = 1 } = this.#options;
    const { values, origin } = copies > 1
      ? throughThreads<A>(source, copies)
      : { values: from<A>(source), origin: undefined };
    const job = values.pipe(
      to(watch.sink(this.#subject.sink)),
      provide(this.#subject.layer ?? Layer.empty as Layer.Layer<R>),
    ) as Job;
    return runPromise(unnamed ? job : job.pipe(provide(watch.store(this.#store))), {
      ...this.#options,
      copies: undefined,
      origin,
      name: unnamed ? undefined : this.#name,
      checkpointEveryMs: everyMs,
      stop: AbortSignal.any([this.#options.stop, ...stop ? [stop] : []]),
    });
  }

  /** Runs until the moment first comes with `when` true. */
  async crash(moment: Moment, when = (_: Readonly<Seen>): boolean => true, everyMs = 0): Promise<void> {
    const visit: Visit = (now, seen) => {
      if (now === moment && when(seen)) throw stagedCrash(moment);
    };
    const failure = await this.run({ visit, everyMs }).then(() => "the run ended first", (thrown) => thrown);
    if (!isStagedCrash(failure)) {
      throw new Error(`On the way to a crash ${moment}: ${messageOf(failure)}`, { cause: failure });
    }
  }

  /** Without a crash, no guarantee allows a repeat. */
  async holdsAll({ undisturbed = false } = {}): Promise<void> {
    const { sink, orderedBy } = this.#subject;
    assertDelivered(await this.#subject.read(), this.#values, undisturbed ? "exactly-once" : sink.guarantee, orderedBy);
  }
}
