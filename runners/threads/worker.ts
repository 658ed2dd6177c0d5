// The module that each worker thread runs.
import { parentPort, workerData } from "node:worker_threads";
import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Exit from "effect/Exit";
import * as Layer from "effect/Layer";
import * as Scope from "effect/Scope";
import { asTailraceError, type TailraceError } from "../../core/errors.ts";
import { nodesOf } from "../../dsl/plan.ts";
import { failingAt } from "../failures.ts";
import { forwardingLogs } from "../forwarding_logs.ts";
import type { Origin } from "../options.ts";
import { retriesFor } from "../retry.ts";
import { buildServices } from "../services.ts";
import { Budget } from "../state/budget.ts";
import { RunState } from "../state/run_state.ts";
import { tracingFromEnvironment } from "../watch/tracing.ts";
import { Host } from "./host.ts";
import type { Calls, FromWorker, Setup, SharedSection, ToWorker } from "./messages.ts";
import { loadOrigin, planAgain } from "./origin.ts";
import { placementOf, runsOn, workersOf } from "./placement.ts";
import { WorkerFeed } from "./worker_feed.ts";

type Work<A> = Effect.Effect<A, TailraceError, Scope.Scope>;
type Handlers = { [Name in keyof Calls]: (argument: Calls[Name][0]) => Work<Calls[Name][1]> };

const METERS_MS = 500;

const { thread, origin } = workerData as { thread: number; origin: Origin };
const tell = (message: FromWorker): void => parentPort!.postMessage(message);
const scope = Scope.makeUnsafe();
let host: Host;
let tracing = Context.empty();
let handlers: Partial<Handlers> = { open, close: () => Scope.close(scope, Exit.void) };

const logs = forwardingLogs((level, text) => tell({ kind: "log", level, text }));

function reportingFailure(work: Work<void>): Effect.Effect<void, never, Scope.Scope> {
  return Effect.catch(
    failingAt({})(work),
    ({ kind, problem, hint, place, cause }) =>
      Effect.sync(() =>
        tell({ kind: "failed", details: { kind, problem, hint, place }, stack: (cause as Error)?.stack })
      ),
  );
}

function open(setup: Setup): Work<SharedSection[]> {
  return Effect.gen(function* () {
    tracing = yield* Layer.build(tracingFromEnvironment);
    return yield* Effect.provideContext(openTasks(setup), tracing);
  });
}

function openTasks(setup: Setup): Work<SharedSection[]> {
  return Effect.gen(function* () {
    const made = yield* Effect.tryPromise({
      try: () => loadOrigin(origin),
      catch: (thrown) => asTailraceError(thrown),
    });
    const plan = planAgain(made, origin, setup);
    const placement = placementOf(plan, setup.copies);
    const here = plan.nodes.filter((node) => runsOn(placement.get(node)!, thread));
    const services = yield* buildServices(plan, here);
    const state = new RunState(setup.tracked, new Budget(new Budget().bytes / workersOf(placement)));
    yield* Effect.addFinalizer(() => Effect.sync(() => state.close()));
    state.restore({ counts: {}, ended: setup.ended });

    const tellMeters = Effect.sync(() => tell({ kind: "metered", readings: state.meters.drain() }));
    yield* Effect.forkScoped(Effect.forever(Effect.delay(tellMeters, METERS_MS)));

    let isDirty = false;
    const progressed = (): void => {
      if (!isDirty) tell({ kind: "progressed" });
      isDirty = true;
    };
    const now = Date.now;
    host = new Host({
      thread,
      plan,
      placement,
      services,
      state,
      now,
      sinks: new Map(),
      post: tell,
      lanesInto: () => [],
    });
    yield* host.open();
    const shared = state.keyedTables().map(({ nodeId, ...about }) => ({
      ...about,
      node: plan.nodes.findIndex(({ id }) => id === nodeId),
    }));

    const task = host.tasks.get(0)!;
    const feeding = { task, state, retry: retriesFor(setup.retryForMs, state.meters), tell, progressed };
    const feeds = new Map<number, WorkerFeed>();
    for (const node of nodesOf(plan, "source").filter((node) => here.includes(node))) {
      const reader = yield* services.at(node)(node.source.open);
      feeds.set(plan.nodes.indexOf(node), new WorkerFeed(node, reader, host.entrance(node), feeding));
    }
    task.feeds.push(...feeds.values());

    const tasks = [...host.tasks.values()];
    handlers = {
      ...handlers,
      restore: ({ section, entries }) =>
        Effect.sync(() => {
          const table = state.liveTables().find((table) => table.section === section)!;
          for (const entry of entries) table.restore(entry);
          return table.size;
        }),
      start: () =>
        Effect.forEach(tasks, (task) => Effect.forkScoped(reportingFailure(task.run(now, setup.tracked, progressed))), {
          discard: true,
        }),
      read: (assignment) => feeds.get(assignment.source)!.read(assignment),
      hold: ({ level, final }) => host.tasks.get(level)?.hold(final) ?? Effect.void,
      share: () =>
        Effect.map(tellMeters, () => {
          const sections = state.liveTables().map((table) => ({
            section: table.section,
            size: table.size,
            changes: [...table.changes()],
          }));
          // If the save fails, this worker is not used again.
          state.saved();
          isDirty = false;
          return { ...state.tally(), sections };
        }),
      release: () => Effect.sync(() => tasks.forEach((task) => task.release())),
    };
    return shared;
  });
}

parentPort!.on("message", (message: ToWorker) => {
  if (message.kind !== "call") return host.receive(message);
  const { id, name, argument } = message;
  const answering = Effect.suspend((): Work<unknown> => handlers[name]!(argument as never)).pipe(
    Effect.map((result) => tell({ kind: "answer", id, result })),
    reportingFailure,
  );
  // All but `close` end with the scope.
  Effect.runFork(
    (name === "close" ? answering : Effect.forkScoped(answering)).pipe(
      Scope.provide(scope),
      Effect.provide(logs),
      Effect.provideContext(tracing),
    ) as Effect.Effect<unknown>,
  );
});
