import * as Effect from "effect/Effect";
import * as Queue from "effect/Queue";
import type { CheckpointStore } from "../../core/checkpoint.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { nodesOf, type Plan, type PlanNode } from "../../dsl/plan.ts";
import { type Lease, takeLease } from "../checkpoint/lease.ts";
import { failingAt } from "../failures.ts";
import type { RunOptions } from "../options.ts";
import type { Retry } from "../retry.ts";
import { buildServices } from "../services.ts";
import { RunState, type Tally } from "../state/run_state.ts";
import { countsBetween, guaranteeOf, type RunSummary } from "../summary.ts";
import { lanesInto } from "../task/lanes.ts";
import type { Meters } from "../watch/meters.ts";
import { probeOf } from "../watch/probe.ts";
import type { Watch } from "../watch/watcher.ts";
import type { OpenCrew } from "./crew.ts";
import { Feed } from "./feed.ts";
import { runLoop } from "./loop.ts";
import { type Action, WAITING_BATCHES, WAKE_UP } from "./mailbox.ts";
import { openOutlets } from "./outlets.ts";

/** What lasts from one attempt to the next. */
export interface Runner {
  readonly id: string;
  readonly now: () => number;
  readonly retry: Retry;
  readonly startedAt: number;
  readonly afresh: boolean;
  readonly openCrew: OpenCrew;
  readonly meters: Meters;
  readonly watch: Watch | undefined;
  /** Set once the runner holds its name. */
  countsAtStart: Tally["counts"] | undefined;
  /** The record that it found under its name then. */
  found?: string;
}

/** Opens everything, resumes from the checkpoint, runs to the end or a stop, and closes everything. */
export function attemptRun(
  plan: Plan,
  options: RunOptions,
  runner: Runner,
  tell: { readonly started: () => void; readonly saved: () => void },
): Effect.Effect<RunSummary, TailraceError> {
  return Effect.gen(function* () {
    const { name, overwrite = false, stop, checkpointEveryMs = 1000 } = options;
    const { now, retry, meters } = runner;
    meters.emptyBuffers();
    const services = yield* buildServices(plan);
    const provided = runner.afresh ? undefined : services.checkpoints;
    if (provided) yield* checkResumable(plan, name);
    const sinks = nodesOf(plan, "sink");
    const sinkContext = { runName: name, overwrite, checkpoints: provided, cluster: options.master !== undefined };
    const outlets = yield* openOutlets(sinks, sinkContext, services, retry);

    const lease = provided && (yield* leaseFor(provided, outlets.checkpoints ?? provided, name!, plan, runner));
    const resumed = lease?.resumed;
    const state = yield* Effect.acquireRelease(
      Effect.sync(() => new RunState(lease !== undefined, undefined, meters)),
      (state) => Effect.sync(() => state.close()),
    );
    if (resumed) state.restore(resumed);
    const summary = (outcome: RunSummary["outcome"], { counts } = state.tally()): RunSummary => ({
      outcome,
      ...countsBetween(runner.countsAtStart ?? {}, counts),
      ms: now() - runner.startedAt,
      guarantee: lease ? guaranteeOf(plan) : isShared(plan) ? "at-least-once" : "none",
    });

    // The last run may have died between saving and committing.
    yield* outlets.start(resumed?.commits ?? {});
    if (resumed) yield* outlets.commit(resumed.commits);
    if (resumed?.finished) return summary(resumed.runner === runner.id ? "finished" : "already-finished");

    let unsaved = false;
    let hurried = false;
    let savedAt = now();
    const progressed = (urgent?: boolean): void => {
      unsaved = true;
      if (urgent) hurried = true;
    };
    const shared = isShared(plan);
    const mailbox = yield* Queue.bounded<Action>(WAITING_BATCHES);
    const steps = nodesOf(plan, "step");
    const feedOf = new Map<PlanNode, Feed>();
    const crew = yield* runner.openCrew({
      plan,
      sinks: outlets.consumers(state),
      outlets,
      feeds: feedOf,
      tracked: lease !== undefined,
      progressed: (urgent) => {
        progressed(urgent);
        Queue.offerUnsafe(mailbox, WAKE_UP);
      },
      services,
      state,
      now,
      lanesInto: (node) =>
        lanesInto(node, state.ended, (source) => {
          const feed = feedOf.get(source)!;
          return feed.started ? feed.lanes() : [{ id: source.id, bounded: true, idleSince: undefined }];
        }),
    });
    for (const node of nodesOf(plan, "source")) {
      const reader = yield* services.at(node)(node.source.open);
      feedOf.set(
        node,
        new Feed(node, reader, crew.dataflow.entrance(node), {
          away: crew.away(node),
          state,
          mailbox,
          retry,
          now,
          progressed,
        }),
      );
    }
    const feeds = [...feedOf.values()];
    if (resumed) yield* crew.load(lease);
    yield* crew.start;

    // Without checkpoints a bounded run cannot be resumed, so its output appears whole or not at all.
    const commitsOnTheWay = lease !== undefined || shared || sinks.some((node) => node.endless);
    // A step that has had enough drops what an earlier one still holds of batches that count as delivered.
    const mayDropHeld = steps.some((node) => node.step.limits && node.inputs.some(holdsValues));
    const checkpoint = Effect.fnUntraced(function* (last: boolean) {
      if (crew.unsavable?.()) return;
      // What a shared source has been told of never comes again, so nothing may stay behind in a step.
      yield* crew.hold(last || shared);
      if (crew.unsavable?.()) return;
      unsaved = false;
      yield* outlets.flush;
      if (last || commitsOnTheWay) {
        const commits = yield* outlets.prepare({ last });
        if (lease) yield* lease.save({ ...crew.tally(), commits, finished: last }, last ? [] : crew.sections());
        state.saved();
        yield* outlets.commit(commits);
        for (const feed of feeds) if (!(mayDropHeld && feed.isUnwanted())) yield* feed.acknowledge();
      }
      [savedAt, hurried] = [now(), false];
    }, lease ? Effect.withSpan("tailrace.checkpoint") : (plain) => plain);

    const checkpointAndGoOn = Effect.andThen(Effect.suspend(() => checkpoint(false)), crew.release);
    const isDone = (): boolean => feeds.every((feed) => feed.ended);

    const work = Effect.gen(function* () {
      // The first checkpoint claims the name and the output before anything is written.
      if (lease && sinks.some(({ id }) => !resumed?.plan.some((node) => node.id === id))) yield* checkpointAndGoOn;
      tell.started();
      if (runner.watch) {
        const checkpointStatus = () => lease && { ageMs: now() - savedAt, isCurrent: !unsaved };
        yield* runner.watch(yield* probeOf({ plan, meters, feeds: feedOf, stop, checkpoint: checkpointStatus }));
      }
      for (const feed of feeds) yield* feed.start();
      yield* runLoop({
        feeds,
        isDone,
        dataflow: crew.dataflow,
        mailbox,
        now,
        stop,
        checkpointing: {
          dueAt: () => {
            // The system's clock can be set back.
            savedAt = Math.min(savedAt, now());
            return unsaved && !crew.unsavable?.() ? savedAt + (hurried ? 0 : checkpointEveryMs) : Infinity;
          },
          ready: () => !lease || feeds.every((feed) => feed.readyForCheckpoint()),
          take: Effect.map(checkpointAndGoOn, tell.saved),
          progressed,
        },
      });
      // An endless run without checkpoints will never go on, so its stop is the end of its output.
      yield* checkpoint(isDone() || (commitsOnTheWay && !lease));
    });
    yield* Effect.raceFirst(work, crew.failure);

    const tally = crew.tally();
    for (const { id, step } of steps) {
      for (const warning of step.review?.(tally.counts[id] ?? {}) ?? []) yield* Effect.logWarning(`${id}: ${warning}`);
    }
    return summary(isDone() && !crew.unsavable?.() ? "finished" : "stopped", tally);
  }).pipe(Effect.scoped, failingAt({}));
}

function holdsValues(node: PlanNode): boolean {
  return (node.kind === "step" && node.step.regroups === true) || node.inputs.some(holdsValues);
}

function isShared(plan: Plan): boolean {
  return nodesOf(plan, "source").some(({ source }) => source.shared);
}

function checkResumable(plan: Plan, name: string | undefined): Effect.Effect<void, TailraceError> {
  if (!name) return usageError("A run with checkpoints needs a name", "Pass --name, or { name } to Pipeline.run");
  const forgetful = nodesOf(plan, "source").find(({ source }) => source.resumable === false);
  return forgetful === undefined ? Effect.void : usageError(
    `The source ${forgetful.id} has no positions, so a run over it cannot resume`,
    forgetful.source.resumeHint ?? "Run it without checkpoints, or give it positions with Source.make",
  );
}

const leaseFor: (
  provided: CheckpointStore,
  store: CheckpointStore,
  name: string,
  plan: Plan,
  runner: Runner,
) => Effect.Effect<Lease, TailraceError> = Effect.fnUntraced(function* (provided, store, name, plan, runner) {
  const again = runner.countsAtStart !== undefined;
  if (!again && store.location !== provided.location) {
    yield* Effect.logWarning(
      `The checkpoint is kept in ${store.location}, in the sink's own transactions, and not in ${provided.location}`,
    );
  }
  const lease = yield* takeLease(store, name, plan, { id: runner.id, again, found: runner.found }, runner.retry);
  if (!again) runner.found = lease.found;
  runner.countsAtStart ??= lease.resumed?.counts ?? {};
  return lease;
});
