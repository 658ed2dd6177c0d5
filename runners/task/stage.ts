import * as Effect from "effect/Effect";
import type { TailraceError } from "../../core/errors.ts";
import { failingAt } from "../failures.ts";
import { timed } from "../watch/meters.ts";
import { type Consumer, Outbox } from "./consumer.ts";
import { asyncLoop, drainInto, expandingLoop, fusedLoop } from "./loops.ts";
import type { RunningStep, TaskContext } from "./running_step.ts";

type Work = Effect.Effect<void, TailraceError>;

/** What gives values of its own accord: when time has passed, and before a checkpoint. */
export interface Timed {
  dueAt(): number;
  /** Does nothing unless it is due. */
  readonly wake: Work;
  drain(final: boolean): Work;
}

/** One step, or several fused ones of which only the last can hold values back. */
export interface Stage extends Consumer, Timed {}

/** A slow step is given about this much work at a time, so that checkpoints and stops need not wait long. */
const SLICE_MS = 250;

export function holdsBack({ operator }: RunningStep): boolean {
  return (operator.end ?? operator.wake ?? operator.drain) !== undefined;
}

export function stageOf(chain: ReadonlyArray<RunningStep>, downstream: Consumer, { state, now }: TaskContext): Stage {
  const [first] = chain;
  const last = chain.at(-1)!;
  const { remaining = () => Infinity } = first.operator;
  let downstreamMs = 0;
  const next: Consumer = {
    ...downstream,
    push: (chunk) => {
      last.meter.given += chunk.values.length;
      const pushing = downstream.push(last.node.step.regroups ? { ...chunk, lane: last.node.id } : chunk);
      return timed(pushing, (ms) => downstreamMs += ms);
    },
  };
  const metered = (work: Work): Work =>
    timed(work, (ms) => {
      const sampled = chain.reduce((sum, step) => sum + step.sampledMs, 0);
      for (const step of chain) {
        step.meter.ms += (ms - downstreamMs) * (step.sampledMs / sampled || Number(sampled === 0 && step === last));
      }
      downstreamMs = 0;
    });
  const { push: loop, appetite } = loopOf(chain, next, now);
  const sendAside = Effect.all(chain.flatMap((step) => step.sendAside ?? []), { discard: true });
  let openInputs = first.node.inputs.length;
  let finished = false;

  // After a resume the end travels down once more, but what it set free has been delivered.
  const isLive = (): boolean => !state.ended.has(last.node.id) && next.demand() > 0;
  const release = (values: (() => Iterable<unknown>) | undefined): Work =>
    Effect.suspend(() =>
      values && isLive() ? Effect.andThen(metered(handOn(last, values, next)), sendAside) : Effect.void
    );
  const dueAt = (): number => {
    if (last.operator.dueAt === undefined || !isLive()) return Infinity;
    last.enter(undefined);
    return last.operator.dueAt();
  };
  const wake = Effect.suspend(() => dueAt() <= now() ? release(last.operator.wake) : Effect.void);

  const finish = Effect.gen(function* () {
    if (finished) return;
    finished = true;
    yield* release(last.operator.end);
    for (const { node } of chain) state.ended.add(node.id);
    yield* next.end;
  });

  return {
    push: Effect.fnUntraced(function* (chunk) {
      for (const step of chain) step.enter(chunk.lane);
      first.meter.taken += chunk.values.length;
      yield* metered(loop(chunk));
      if (chain.some((step) => step.sendAside)) yield* sendAside;
      if (remaining() <= 0) yield* finish;
      else if (last.operator.dueAt) yield* wake;
    }),
    demand: () => {
      const wanted = next.demand();
      return holdsBack(last) && wanted > 0 ? Infinity : Math.min(wanted, remaining());
    },
    // Behind a step that gathers values, the pace says nothing about this step's input.
    appetite: last.operator.end ? undefined : appetite,
    end: Effect.suspend(() => --openInputs > 0 ? Effect.void : finish),
    dueAt,
    wake,
    drain: (final) => release(last.operator.drain && (() => last.operator.drain!(final))),
  };
}

function loopOf(
  chain: ReadonlyArray<RunningStep>,
  next: Consumer,
  now: () => number,
): Pick<Consumer, "push" | "appetite"> {
  const [first] = chain;
  const { shape, concurrency = 1 } = first.node.step;
  if (shape === "one") return { push: fusedLoop(chain, next), appetite: next.appetite };
  if (shape === "many") return { push: expandingLoop(first, next), appetite: next.appetite };

  // Calls that run side by side need some depth, since each slice waits for its slowest.
  const least = concurrency === 1 ? 1 : concurrency * 8;
  let pace = least;
  let ownMs = 0;
  const paced = (work: Work, sign: number): Work => {
    const startedAt = now();
    return Effect.map(work, () => void (ownMs += sign * (now() - startedAt)));
  };
  const loop = asyncLoop(first, { ...next, push: (chunk) => paced(next.push(chunk), -1) });
  return {
    push: (chunk) =>
      Effect.map(paced(loop(chunk), 1), () => {
        pace = Math.max(least, Math.floor(chunk.values.length * SLICE_MS / Math.max(ownMs, 0)));
        ownMs = 0;
      }),
    appetite: () => Math.min(pace, next.appetite?.() ?? Infinity),
  };
}

/** Hands on values that an operator gives of its own accord. */
function handOn(step: RunningStep, values: () => Iterable<unknown>, next: Consumer): Work {
  return Effect.gen(function* () {
    step.enter(undefined);
    const outbox = new Outbox(next, {});
    const iterator = values()[Symbol.iterator]();
    for (let done = false; !done && next.demand() > 0; yield* outbox.send()) {
      done = drainInto(outbox, iterator, undefined);
    }
    iterator.return?.();
  }).pipe(failingAt({ step: step.node.id }));
}
