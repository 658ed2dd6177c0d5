import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Stream from "effect/Stream";
import { Checkpoints, memoryCheckpoints, Pipeline, TailraceError } from "tailrace";
import * as Kafka from "tailrace/kafka";
import { crash, gate, testSource } from "tailrace/testing";
import { kafkaTest } from "../../../services/mod.ts";
import { range, sleep } from "../../../support/pipelines.ts";
import { read, valuesIn, withAdmin, write } from "./support.ts";

const COUNTS = range(12).map((n) => n + 1);
const failure = (kind) => new TailraceError({ kind, problem: "staged" });

/** Counts up in state, so that a checkpoint that is wrongly kept or dropped shows in the output. */
function counting(brokers, topic) {
  const store = Effect.runSync(Effect.provide(Checkpoints, memoryCheckpoints()));
  const run = ({ around = (_, save) => save, script = COUNTS, ...options } = {}) => {
    const save = (name, request) => {
      const changes = [...request.changes];
      const header = changes.find(({ section, key }) => section === "kafka:tentative" && key === "header");
      return around(header && (header.value ? "tentative" : "final"), store.save(name, { ...request, changes }));
    };
    const job = Pipeline.from(testSource(script, { batchSize: 3 })).pipe(
      Pipeline.keyBy(() => "all"),
      Pipeline.scan(0, (count) => count + 1),
      Pipeline.to(Kafka.topic({ topic, value: ({ value }) => value, ...options })),
      Pipeline.provide(Kafka.layer({ brokers })),
      Pipeline.provide(Layer.succeed(Checkpoints, { ...store, save })),
    );
    return Pipeline.runPromise(job, { name: "counting", checkpointEveryMs: 0 });
  };
  const group = () => Effect.runSync(Stream.runCollect(store.entries("counting", "kafka:owner")))[0][0].value;
  return { run, group, values: () => valuesIn(brokers, topic) };
}

/** Does something once, before or after the first save of a kind. */
function once(moment, action) {
  const [side, kind] = moment.split(" ");
  let done = false;
  return (now, save) => {
    if (now !== kind || done) return save;
    done = true;
    return side === "before" ? Effect.andThen(action, save) : Effect.tap(save, action);
  };
}

const MOMENTS = ["before tentative", "after tentative", "before final", "after final"];

kafkaTest("a crash or a lost answer at each step of a save changes nothing", async ({ brokers, topic }) => {
  for (const moment of MOMENTS) {
    const crashed = counting(brokers, await topic(1));
    await assert.rejects(crashed.run({ around: once(moment, failure("failed")) }), /staged/);
    await crashed.run();
    assert.deepEqual(await crashed.values(), COUNTS, moment);

    const interrupted = counting(brokers, await topic(1));
    await interrupted.run({ around: once(moment, failure("unavailable")) });
    assert.deepEqual(await interrupted.values(), COUNTS, moment);
  }
});

kafkaTest("a runner that wakes in the middle of a save adds nothing to a newer one", async ({ brokers, topic }) => {
  for (const moment of MOMENTS) {
    const { run, values } = counting(brokers, await topic(1));
    const halfway = gate();
    let newer;
    const overtake = Effect.promise(() => {
      newer = run({ script: [...COUNTS, halfway] });
      return Promise.race([halfway.reached, newer]);
    });
    await assert.rejects(run({ around: once(moment, overtake), script: [...COUNTS, gate()] }), /taken over/, moment);
    halfway.open();
    assert.equal((await newer).outcome, "finished");
    assert.deepEqual(await values(), COUNTS, moment);
  }
});

kafkaTest("a refused plan does not disturb a live runner", async ({ brokers, topic }) => {
  const name = await topic(1);
  const { run, values } = counting(brokers, name);
  let refusal;
  const intrude = once("after tentative", Effect.promise(() => run({ format: "msgpack" }).catch((e) => refusal = e)));
  await run({ around: intrude });
  assert.match(refusal.message, /was saved when kafka\.topic/);
  assert.deepEqual(await values(), COUNTS);
  // An aborted transaction would have used up the first offsets.
  assert.equal((await read(brokers, Kafka.records({ topics: [name] })))[0].offset, 0);
});

kafkaTest("an expired marker is an error until the user says what happened", async ({ brokers, topic }) => {
  for (const [moment, forgottenTransaction] of [["after tentative", "aborted"], ["before final", "committed"]]) {
    const { run, group, values } = counting(brokers, await topic(1));
    await assert.rejects(run({ around: once(moment, failure("failed")) }), /staged/);
    await withAdmin(brokers, (admin) => admin.deleteGroups([group()]));
    await assert.rejects(run(), /no longer knows whether.*consumer sees offset 0 of/s);
    await run({ forgottenTransaction });
    assert.deepEqual(await values(), COUNTS);
  }
});

kafkaTest("a transaction that times out is written again", async ({ brokers, topic }) => {
  const name = await topic(1);
  const { run, values } = counting(brokers, name);
  // The end that committed readers see moves when the broker aborts.
  const abort = Effect.promise(() =>
    withAdmin(brokers, async (admin) => {
      while ((await admin.fetchTopicOffsets(name))[0].high === "0") await sleep(100);
    })
  );
  await run({ around: once("after tentative", abort), transactionTimeoutMs: 2000 });
  assert.deepEqual(await values(), COUNTS);
});

kafkaTest("without checkpoints, a failed run shows nothing and holds no reader up", async ({ brokers, topic }) => {
  const name = await topic(1);
  await assert.rejects(write(brokers, testSource([1, 2, 3, crash()], { batchSize: 1 }), Kafka.topic({ topic: name })));
  await write(brokers, [4], Kafka.topic({ topic: name }));
  assert.deepEqual(await valuesIn(brokers, name), [4]);
});
