import * as Effect from "effect/Effect";
import type { CheckpointStore } from "../../core/checkpoint.ts";
import { type TailraceError, usageError } from "../../core/errors.ts";
import type { Json } from "../../core/json.ts";
import type { CommitPoint, SinkContext, SinkWriter } from "../../core/sink.ts";
import type { PlannedSink, PlanNode } from "../../dsl/plan.ts";
import type { Progress } from "../checkpoint/record.ts";
import { failingAt } from "../failures.ts";
import type { Retry } from "../retry.ts";
import type { Services } from "../services.ts";
import type { RunState } from "../state/run_state.ts";
import type { Consumer } from "../task/consumer.ts";
import { timed } from "../watch/meters.ts";

/** The label under which a sink counts its values. */
export const WRITTEN = "written";
/** The same for a sink of dead letters or late events. */
export const SET_ASIDE = "setAside";

type Commits = Progress["commits"];
type Writer = SinkWriter<unknown, unknown>;

/** The open sinks of a run, driven together through each step of a commit. */
export interface Outlets {
  /** The store of the sink that owns the checkpoint, if one does. */
  readonly checkpoints: CheckpointStore | undefined;
  consumers(state: RunState): ReadonlyMap<PlanNode, Consumer>;
  start(resumed: Commits): Effect.Effect<void, TailraceError>;
  handout(node: PlannedSink): Effect.Effect<Json, TailraceError>;
  gather(node: PlannedSink, receipts: ReadonlyArray<Json>): Effect.Effect<void, TailraceError>;
  readonly flush: Effect.Effect<void, TailraceError>;
  prepare(point: CommitPoint): Effect.Effect<Commits, TailraceError>;
  commit(prepared: Commits): Effect.Effect<void, TailraceError>;
}

/** Writes to a sink, and counts what it has written. */
export function sinkConsumer(
  node: PlannedSink,
  state: RunState,
  write: (values: ReadonlyArray<unknown>) => Effect.Effect<unknown, TailraceError>,
): Consumer {
  const [written, meter] = [state.counter(node.id, node.aside ? SET_ASIDE : WRITTEN), state.meters.of(node.id)];
  return {
    push: ({ values }) =>
      Effect.suspend(() => {
        meter.taken += values.length;
        return Effect.asVoid(timed(write(values), (ms) => {
          written.count += values.length;
          meter.given += values.length;
          meter.ms += ms;
        }));
      }),
    demand: () => Infinity,
    end: Effect.void,
  };
}

export const openOutlets: (
  nodes: ReadonlyArray<PlannedSink>,
  context: Omit<SinkContext, "untouched" | "endless">,
  services: Services,
  retry: Retry,
) => Effect.Effect<Outlets, TailraceError> = Effect.fnUntraced(function* (nodes, context, services, retry) {
  const writers = new Map<PlannedSink, Writer>();
  for (const node of nodes) {
    const opening = Effect.suspend(() =>
      node.sink.open({
        ...context,
        untouched: node.untouched,
        endless: node.endless,
        cluster: context.cluster && !node.aside,
      })
    );
    writers.set(node, (yield* services.at(node)(opening)) as Writer);
  }
  const owners = nodes.filter((node) => writers.get(node)!.checkpoints);
  if (owners.length > 1 && context.checkpoints !== undefined) {
    return yield* usageError(
      `${owners.map(({ id }) => id).join(" and ")} each keep the checkpoint in a transaction of their own`,
      "Write to one of them in each pipeline",
    );
  }

  type Call = Effect.Effect<unknown, TailraceError> | undefined;
  const call = (node: PlannedSink, method: () => Call): Effect.Effect<unknown, TailraceError> =>
    retry(() => failingAt({ step: node.id })(Effect.suspend(() => method() ?? Effect.void)));
  const each = (method: (writer: Writer, id: string) => Call): Effect.Effect<unknown[], TailraceError> =>
    Effect.forEach(writers, ([node, writer]) => call(node, () => method(writer, node.id)));

  const consumer = (node: PlannedSink, state: RunState): Consumer =>
    sinkConsumer(node, state, (values) => call(node, () => writers.get(node)!.write(values)));

  return {
    checkpoints: writers.get(owners[0])?.checkpoints,
    consumers: (state) => new Map(nodes.map((node) => [node, consumer(node, state)])),
    start: (resumed) => Effect.asVoid(each((writer, id) => writer.start?.(resumed[id]))),
    handout: (node) => Effect.map(call(node, () => writers.get(node)!.handout), (given) => given as Json ?? null),
    gather: (node, receipts) => Effect.asVoid(call(node, () => writers.get(node)!.gather?.(receipts))),
    flush: Effect.asVoid(each((writer) => writer.flush)),
    prepare: (point) =>
      Effect.map(
        each((writer) => writer.prepare?.(point)),
        (prepared) => Object.fromEntries(nodes.map(({ id }, index) => [id, prepared[index]])),
      ),
    commit: (prepared) =>
      Effect.asVoid(each((writer, id) => prepared[id] === undefined ? undefined : writer.commit?.(prepared[id]))),
  };
});
