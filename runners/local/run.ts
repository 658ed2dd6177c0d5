import * as Effect from "effect/Effect";
import * as Queue from "effect/Queue";
import type * as Scope from "effect/Scope";
import type { CheckpointStore } from "../../core/checkpoint.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import { nodesOf, type Plan } from "../../dsl/plan.ts";
import { type Lease, takeLease } from "../checkpoint/lease.ts";
import { failingAt } from "../failures.ts";
import type { RunOptions } from "../options.ts";
import { retriesFor, type Retry } from "../retry.ts";
import { buildServices } from "../services.ts";
import { RunState } from "../state/run_state.ts";
import { countsBetween, guaranteeOf, type RunSummary } from "../summary.ts";
import { openDataflow } from "../task/dataflow.ts";
import { Feed } from "./feed.ts";
import { type Action, type Mailbox, WAKE_UP } from "./mailbox.ts";
import { openOutlets } from "./outlets.ts";

/** Batches that have been read and wait for the loop. Each reader holds one more. */
const WAITING_BATCHES = 2;
/** Signals and sockets get a turn at least this often, however busy the loop is. */
const YIELD_EVERY_MS = 20;

/** Runs a plan in this thread. `afresh` ignores any checkpoint store, for results that live only in memory. */
export function runLocally(plan: Plan, options: RunOptions, afresh: boolean): Effect.Effect<RunSummary, TailraceError> {
  return Effect.gen(function* () {
    const clock = yield* Effect.clockWith(Effect.succeed);
    const startedAt = clock.currentTimeMillisUnsafe();
    const { name, overwrite = false, onError = "fail", stop, checkpointEveryMs = 1000 } = options;
    const retry = retriesFor(options.retryForMs ?? 300_000);
    const services = yield* buildServices(plan);
    const outlets = yield* openOutlets(nodesOf(plan, "sink"), { runName: name, overwrite }, services, retry);

    const provided = afresh ? undefined : services.checkpoints;
    const lease = provided && (yield* leaseFor(outlets.checkpoints ?? provided, name, plan, retry));
    const resumed = lease?.resumed;
    const state = new RunState(lease !== undefined);
    if (resumed) state.restore(resumed);
    const summary = (outcome: RunSummary["outcome"]): RunSummary => ({
      outcome,
      ...countsBetween(resumed?.counts ?? {}, state.tally().counts),
      ms: clock.currentTimeMillisUnsafe() - startedAt,
      guarantee: lease ? guaranteeOf(plan) : "none",
    });

    // The last run may have died between saving and committing.
    yield* outlets.start(resumed?.commits ?? {});
    if (resumed) yield* outlets.commit(resumed.commits);
    if (resumed?.finished) return summary("already-finished");

    let unsaved = false;
    const mailbox = yield* Queue.bounded<Action>(WAITING_BATCHES);
    const steps = nodesOf(plan, "step");
    const dataflow = yield* openDataflow(steps, outlets.consumers(state), { services, state, onError });
    const feeds = yield* Effect.forEach(nodesOf(plan, "source"), (node) =>
      Effect.map(
        services.at(node)(node.source.open),
        (reader) =>
          new Feed(node, reader, dataflow.entrance(node), { state, mailbox, retry, progressed: () => unsaved = true }),
      ));
    if (resumed) yield* Effect.forEach(state.liveTables(), (table) => lease.load(table));

    // Without checkpoints a bounded run cannot be resumed, so its output appears whole or not at all.
    const commitsOnTheWay = lease !== undefined || nodesOf(plan, "sink").some((node) => node.endless);
    const checkpoint = Effect.fnUntraced(function* (last: boolean) {
      unsaved = false;
      yield* outlets.flush;
      if (!last && !commitsOnTheWay) return;
      const commits = yield* outlets.prepare({ last });
      if (lease) yield* lease.save({ ...state.tally(), commits, finished: last }, () => last ? [] : state.changes());
      state.saved();
      yield* outlets.commit(commits);
    });

    // The first checkpoint claims the name and the output before anything is written.
    if (lease && !resumed) yield* checkpoint(false);
    for (const feed of feeds) yield* feed.start();
    yield* keepWaking(mailbox, checkpointEveryMs, stop);

    const finished = (): boolean => feeds.every((feed) => feed.ended);
    let savedAt = clock.currentTimeMillisUnsafe();
    let yieldedAt = performance.now();
    while (!finished() && !stop?.aborted) {
      yield* yield* Queue.take(mailbox);
      for (const feed of feeds) yield* feed.stopIfUnwanted();
      if (unsaved && !finished() && clock.currentTimeMillisUnsafe() - savedAt >= checkpointEveryMs) {
        yield* checkpoint(false);
        savedAt = clock.currentTimeMillisUnsafe();
      }
      if (performance.now() - yieldedAt >= YIELD_EVERY_MS) {
        yield* Effect.yieldNow;
        yieldedAt = performance.now();
      }
    }
    // An endless run without checkpoints will never go on, so its stop is the end of its output.
    yield* checkpoint(finished() || (commitsOnTheWay && !lease));

    for (const { id, step } of steps) {
      for (const warning of step.review?.(state.counts(id)) ?? []) yield* Effect.logWarning(`${id}: ${warning}`);
    }
    return summary(finished() ? "finished" : "stopped");
  }).pipe(Effect.scoped, failingAt({}));
}

function leaseFor(
  store: CheckpointStore,
  name: string | undefined,
  plan: Plan,
  retry: Retry,
): Effect.Effect<Lease, TailraceError> {
  if (!name) return usageError("A run with checkpoints needs a name", "Pass --name, or { name } to Pipeline.run");
  const forgetful = nodesOf(plan, "source").find(({ source }) => source.resumable === false);
  if (forgetful === undefined) return takeLease(store, name, plan, retry);
  return usageError(
    `The source ${forgetful.id} has no positions, so a run over it cannot resume`,
    "Run it without checkpoints, or give it positions with Source.make",
  );
}

/** Wakes an idle loop when a checkpoint may be due, and when it is told to stop. */
function keepWaking(mailbox: Mailbox, everyMs: number, stop?: AbortSignal): Effect.Effect<void, never, Scope.Scope> {
  const wake = (): void => void Queue.offerUnsafe(mailbox, WAKE_UP);
  return Effect.gen(function* () {
    stop?.addEventListener("abort", wake);
    yield* Effect.addFinalizer(() => Effect.sync(() => stop?.removeEventListener("abort", wake)));
    yield* Effect.forkScoped(Effect.forever(Effect.delay(Effect.sync(wake), Math.max(10, everyMs / 4))));
  });
}
