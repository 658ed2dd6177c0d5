import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import { Checkpoints, type CheckpointStore } from "../core/checkpoint.ts";
import type { TailraceError } from "../core/errors.ts";
import type { Sink, SinkWriter } from "../core/sink.ts";

type Step = "start" | "write" | "flush" | "prepare" | "save" | "commit";

/** A moment in the life of a sink and its store. */
export type Moment = `${"before" | "after"} ${Step}`;

/** Both sides of each step of a commit, in the order in which they come. */
export const COMMIT_MOMENTS: ReadonlyArray<Moment> = (["flush", "prepare", "save", "commit"] as const)
  .flatMap((step) => [`before ${step}`, `after ${step}`] as const);

/** How far the open sink has come. */
export interface Seen {
  /** The values that it has taken. */
  written: number;
  /** Those of them that it has committed. */
  committed: number;
  /** It has been asked to prepare for the last time. */
  last: boolean;
  /** What it last prepared. */
  prepared?: unknown;
}

/** Wraps one sink and one store. */
export interface CommitWatch {
  sink<A, R>(sink: Sink<A, R>): Sink<A, R>;
  store<E, R>(layer: Layer.Layer<Checkpoints, E, R>): Layer.Layer<Checkpoints, E, R>;
}

/** Calls `visit` at every moment, also of the steps that the sink leaves out. What it throws fails the run. */
export function watchCommits(visit: (moment: Moment, seen: Readonly<Seen>) => void): CommitWatch {
  let seen: Seen = { written: 0, committed: 0, last: false };
  const at = (moment: Moment): Effect.Effect<void, TailraceError> =>
    Effect.try({ try: () => visit(moment, seen), catch: (thrown) => thrown as TailraceError });
  const around = <A>(
    step: Step,
    work: () => Effect.Effect<A, TailraceError> | undefined,
    note?: (result: A) => unknown,
  ): Effect.Effect<A, TailraceError> =>
    Effect.gen(function* () {
      yield* at(`before ${step}`);
      const result = (yield* work() ?? Effect.void) as A;
      note?.(result);
      yield* at(`after ${step}`);
      return result;
    });

  const watchStore = (store: CheckpointStore): CheckpointStore => ({
    location: store.location,
    names: store.names,
    head: (name) => store.head(name),
    entries: (name, section) => store.entries(name, section),
    save: (name, save) => around("save", () => store.save(name, save)),
  });

  // The box makes the runner call `commit` even where the sink prepared nothing.
  const watchWriter = <A>(writer: SinkWriter<A, unknown>): SinkWriter<A, { boxed?: unknown }> => ({
    checkpoints: writer.checkpoints && watchStore(writer.checkpoints),
    start: (resumed) => around("start", () => writer.start?.(resumed?.boxed)),
    write: (values) => around("write", () => writer.write(values), () => seen.written += values.length),
    flush: around("flush", () => writer.flush),
    prepare: (point) => {
      seen.last = point.last;
      const preparing = around("prepare", () => writer.prepare?.(point), (prepared) => seen.prepared = prepared);
      return Effect.map(preparing, (boxed) => ({ boxed }));
    },
    commit: ({ boxed }) =>
      around(
        "commit",
        () => boxed === undefined ? undefined : writer.commit?.(boxed),
        () => seen.committed = seen.written,
      ),
  });

  return {
    sink: (sink) => ({
      ...sink,
      open: (context) => {
        seen = { written: 0, committed: 0, last: false };
        return Effect.map(sink.open(context), watchWriter);
      },
    }),
    store: (layer) => Layer.provide(Layer.effect(Checkpoints, Effect.map(Checkpoints, watchStore)), layer),
  };
}
