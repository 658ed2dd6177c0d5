import assert from "node:assert/strict";
import { test } from "node:test";
import * as Clock from "effect/Clock";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import { Pipeline, Source, TailraceError } from "../../mod.ts";
import { failureOf, withLogs } from "../support/pipelines.ts";

/** Runs on the real clock, with its time moved by `shiftMs()`. */
const shifted = (effect, shiftMs) =>
  Effect.clockWith((real) => {
    const currentTimeMillisUnsafe = () => real.currentTimeMillisUnsafe() + shiftMs();
    const currentTimeMillis = Effect.sync(currentTimeMillisUnsafe);
    const clock = Object.assign(Object.create(real), { currentTimeMillisUnsafe, currentTimeMillis });
    return Effect.provideService(effect, Clock.Clock, clock);
  });

test("two outages with a quiet day between them are not taken for one", async () => {
  for (const [endless, outcome] of [[true, "Success"], [false, "Failure"]]) {
    let [tries, shiftMs] = [0, 0];
    const read = () => {
      if (++tries === 2) shiftMs = 86_400_000;
      if (tries < 3) throw new TailraceError({ kind: "unavailable", problem: "No answer" });
      return [{ values: ["late"], position: 1 }];
    };
    const values = Pipeline.from(Source.make({ name: "quiet", endless, read })).pipe(Pipeline.take(1));
    const { result } = await withLogs(Effect.result(shifted(Pipeline.collect(values), () => shiftMs)));
    assert.equal(result._tag, outcome);
  }
});

test("an empty batch may have any position that a checkpoint can hold", async () => {
  const read = () => [{ values: [], position: 1n }, { values: [], position: 1n }, { values: ["a"], position: 2n }];
  assert.deepEqual(await Pipeline.collectPromise(Source.make({ name: "wide", read })), ["a"]);
});

test("a source whose stream is interrupted from within fails the run", { timeout: 10_000 }, async () => {
  const source = Source.make({ name: "cut", read: () => Stream.fromEffect(Effect.interrupt) });
  assert.match((await failureOf(Pipeline.collect(source))).message, /interrupted[^]*step cut, split all/);
});
