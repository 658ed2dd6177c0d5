import * as Effect from "effect/Effect";
import * as Fiber from "effect/Fiber";
import type * as Result from "effect/Result";
import type { TailraceError } from "../../core/errors.ts";
import { attempt, isThenable } from "../../dsl/eventually.ts";
import { DROP } from "../../dsl/step.ts";
import { type Chunk, type Consumer, Outbox } from "./consumer.ts";
import { fuse } from "./fuse.ts";
import type { RunningStep } from "./running_step.ts";

// How a chunk goes through steps of each shape. The inner loops are plain functions, apart from the generators that
// wait, because engines optimise them far better.

type Push = Consumer["push"];

interface Failure {
  readonly step: RunningStep;
  readonly thrown: unknown;
  readonly input: unknown;
}

/** A pause of the engine in a sample must not count as a step's time. */
const LONGEST_SAMPLE_MS = 1;

/** Neighbouring steps of shape `one`, as a single loop. */
export function fusedLoop(steps: ReadonlyArray<RunningStep>, next: Consumer): Push {
  /** How many values went no further than each step. */
  const stopped = steps.map(() => 0);
  const { remaining = () => Infinity } = steps[0].operator;
  let failure: Failure | undefined;
  const failed = (at: number, thrown: unknown, input: unknown): void =>
    void (failure = { step: steps[at], thrown, input });
  const plain = fuse(steps.map((step) => step.apply), stopped, failed);
  // Reading the clock costs more than most steps, so only the first value of a chunk is timed.
  const clocked = steps.length > 1 ? fuse(steps.map(sampling), stopped, failed) : undefined;

  function fill(chunk: Chunk, index: number, outbox: Outbox): number {
    const room = Math.min(outbox.room(), remaining());
    return index === 0 && clocked
      ? clocked(chunk, 0, 1, room, outbox)
      : plain(chunk, index, chunk.values.length, room, outbox);
  }

  return Effect.fnUntraced(function* (chunk) {
    const outbox = new Outbox(next, chunk);
    let index = 0;
    while (index < chunk.values.length && next.demand() > 0 && remaining() > 0) {
      index = fill(chunk, index, outbox);
      if (failure === undefined) {
        if (outbox.room() <= 0) yield* outbox.send();
      } else {
        const { step, thrown, input } = failure;
        failure = undefined;
        // Only a step that runs alone has retries, so their result needs no further step.
        const retried = yield* step.recover(thrown, input, chunk, index);
        if (retried !== DROP) outbox.add(retried, chunk.origins[index]);
        index++;
      }
    }
    for (let at = 0, passed = index; at < steps.length - 1; at++) {
      steps[at].meter.given += passed -= stopped[at];
      steps[at + 1].meter.taken += passed;
    }
    stopped.fill(0);
    yield* outbox.send();
  });
}

function sampling(step: RunningStep): RunningStep["apply"] {
  return (value) => {
    const startedAt = performance.now();
    const result = step.apply(value);
    step.sampledMs += Math.min(performance.now() - startedAt, LONGEST_SAMPLE_MS);
    return result;
  };
}

/** Moves an iterator's values to the outbox. Gives true at their end, and false when the outbox is full. */
export function drainInto(outbox: Outbox, iterator: Iterator<unknown>, origin: unknown): boolean {
  for (let room = outbox.room(); room > 0; room--) {
    const item = iterator.next();
    if (item.done) return true;
    outbox.add(item.value, origin);
  }
  return false;
}

/** A step of shape `many`. */
export function expandingLoop(step: RunningStep, next: Consumer): Push {
  return Effect.fnUntraced(function* (chunk) {
    const outbox = new Outbox(next, chunk);
    let iterator: Iterator<unknown> | undefined;
    let index = 0;
    const fill = (): Failure | undefined => {
      try {
        for (; index < chunk.values.length; index++, iterator = undefined) {
          iterator ??= (step.apply(chunk.values[index]) as Iterable<unknown>)[Symbol.iterator]();
          if (!drainInto(outbox, iterator, chunk.origins[index])) return;
        }
      } catch (thrown) {
        iterator = undefined;
        return { step, thrown, input: chunk.values[index] };
      }
    };
    while (index < chunk.values.length && next.demand() > 0) {
      const failure = fill();
      if (failure === undefined) yield* outbox.send();
      else {
        const retried = yield* step.recover(failure.thrown, failure.input, chunk, index);
        if (retried === DROP) index++;
        else iterator = (retried as Iterable<unknown>)[Symbol.iterator]();
      }
    }
    iterator?.return?.();
    yield* outbox.send();
  });
}

/** Results of a slow function are handed on at least this often. */
const LINGER_MS = 50;

type Outcome = Result.Result<unknown, TailraceError>;

/** A step of shape `async`: a window of calls slides over the chunk, and results leave in order. */
export function asyncLoop(step: RunningStep, next: Consumer): Push {
  const concurrency = step.node.step.concurrency ?? 1;
  const outcomeOf = (call: () => unknown): Effect.Effect<Outcome> => Effect.result(step.provide(attempt(call)));

  step.meter.room += concurrency;

  return Effect.fnUntraced(function* (chunk) {
    const outbox = new Outbox(next, chunk);
    const window: Array<Fiber.Fiber<Outcome>> = [];
    let sentAt = performance.now();
    let started = 0;
    for (let index = 0; index < chunk.values.length && next.demand() > 0; index++) {
      let outcome: Outcome | undefined;
      let value: unknown = DROP;
      if (concurrency > 1) {
        const ahead = Math.min(concurrency, next.demand() - outbox.values.length);
        while (started < chunk.values.length && window.length < ahead) {
          const input = chunk.values[started++];
          window.push(yield* Effect.forkScoped(outcomeOf(() => step.apply(input)), { startImmediately: true }));
        }
        const underWay = window.length;
        step.meter.held += underWay;
        outcome = yield* Fiber.join(window.shift()!);
        step.meter.held -= underWay;
      } else {
        const result = resultOrRejection(step, chunk.values[index]);
        if (Effect.isEffect(result) || isThenable(result)) {
          step.meter.held++;
          outcome = yield* outcomeOf(() => result);
          step.meter.held--;
        } else value = result;
      }
      if (outcome?._tag === "Failure") value = yield* step.recover(outcome.failure, chunk.values[index], chunk, index);
      else if (outcome) value = outcome.success;
      if (value !== DROP) outbox.add(value, chunk.origins[index]);
      if (outbox.room() <= 0 || (outcome && performance.now() - sentAt > LINGER_MS)) {
        yield* outbox.send();
        sentAt = performance.now();
      }
    }
    yield* outbox.send();
  }, Effect.scoped);
}

function resultOrRejection(step: RunningStep, value: unknown): unknown {
  try {
    return step.apply(value);
  } catch (thrown) {
    return Effect.fail(thrown);
  }
}
