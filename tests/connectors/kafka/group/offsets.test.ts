import assert from "node:assert/strict";
import { memoryCheckpoints, Pipeline } from "../../../../mod.ts";
import { failureOf, withLogs } from "../../../support/pipelines.ts";
import { groupTest, idOf, sorted, until } from "./support.ts";

groupTest("a bounded read ends, commits, leaves, and the next reads only what is new", async (t) => {
  const topic = await t.topic(3);
  const first = await t.produce(topic, [0, 1], 1200);
  assert.deepEqual(await t.rest([topic]), sorted(first));
  assert.deepEqual(await t.committed(topic), [1200, 1200, 0]);
  assert.deepEqual((await t.describe()).members, []);
  assert.deepEqual(await t.rest([topic]), []);
  const second = await t.produce(topic, [1, 2], 3);
  assert.deepEqual(await t.rest([topic]), sorted(second));
});

groupTest("a group that began at the end skips nothing that is written while it is down", async (t) => {
  const topic = await t.topic(2);
  await t.produce(topic, [0, 1], 5);
  const member = t.start([topic], { from: "end" });
  await until("the start is committed", async () => `${await t.committed(topic)}` === "5,5");
  assert.equal((await member.stop()).result.guarantee, "at-least-once");
  await t.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic, count: 3 }] }));
  const meanwhile = await t.produce(topic, [0, 1, 2], 2);
  assert.deepEqual(member.seen, []);
  assert.deepEqual(await t.rest([topic], { from: "end" }), sorted(meanwhile));
});

groupTest("a committed offset that is out of range follows the policy", async (t) => {
  const topic = await t.topic(1);
  const all = await t.produce(topic, [0], 10);
  await t.admin(async (admin) => {
    await admin.fetchTopicOffsets(topic);
    await admin.deleteTopicRecords({ topic, partitions: [{ partition: 0, offset: "6" }] });
  });
  for (const [offset, problem] of [["2", /Offsets 2 to 5 .* were removed/], ["50", /offset 50 .* past the end/]]) {
    await t.commitFromOutside(topic, offset);
    await assert.rejects(t.rest([topic]), problem);
    assert.deepEqual(await t.committed(topic), [Number(offset)]);
    assert.deepEqual(await t.rest([topic], { outOfRange: "start" }), all.slice(6));
    await t.commitFromOutside(topic, offset);
    assert.deepEqual(await t.rest([topic], { outOfRange: "end" }), []);
    assert.deepEqual(await t.committed(topic), [10]);
  }
});

groupTest("offsets that a newer release has committed are refused and left alone", async (t) => {
  const topic = await t.topic(1);
  const all = await t.produce(topic, [0], 3);
  await t.commitFromOutside(topic, "1", "tailrace/2 unheard of");
  await assert.rejects(t.rest([topic]), /committed by a newer release/);
  assert.deepEqual(await t.committed(topic), [1]);
  await t.commitFromOutside(topic, "1", "another client's text");
  assert.deepEqual(await t.rest([topic]), all.slice(1));
});

groupTest("forEachBatch has had every record before its offset is committed", async (t) => {
  const topic = await t.topic(1);
  const all = await t.produce(topic, [0], 30);
  const job = (f) => t.source([topic], { follow: true }).pipe(Pipeline.forEachBatch(f, { size: 1000 }));
  const refuse = () => Promise.reject(new Error("refused"));
  assert.match((await failureOf(t.run(job(refuse)))).message, /refused/);
  assert.deepEqual(await t.committed(topic), [0]);

  const seen = [];
  const stopping = new AbortController();
  const note = (records) => seen.push(...records.map(idOf)) === all.length && stopping.abort();
  await withLogs(t.run(job(note), { stop: stopping.signal }));
  assert.deepEqual(seen, all);
  assert.deepEqual(await t.committed(topic), [30]);
});

groupTest("take commits nothing that it has left out", async (t) => {
  const topic = await t.topic(2);
  const all = await t.produce(topic, [0, 1], 1500);
  const taken = [];
  const keep = Pipeline.forEach((record) => taken.push(idOf(record)));
  await withLogs(t.run(t.source([topic], { follow: true }).pipe(Pipeline.take(1250), keep)));
  const rest = await t.rest([topic]);
  assert.equal(taken.length, 1250);
  assert.deepEqual([...new Set(sorted(taken, rest))], sorted(all));
  assert.ok(taken.length + rest.length - all.length <= 500);
});

groupTest("take commits nothing that an earlier step still held", async (t) => {
  const topic = await t.topic(1);
  const all = await t.produce(topic, [0], 120);
  const taken = [];
  const job = t.source([topic], { follow: true }).pipe(
    Pipeline.batch({ size: 100 }),
    Pipeline.flatMap((records) => records),
    Pipeline.take(110),
    Pipeline.forEach((record) => taken.push(idOf(record))),
  );
  await withLogs(t.run(job));
  assert.deepEqual([...new Set(sorted(taken, await t.rest([topic])))], sorted(all));
});

groupTest("a session timeout that cannot be used is refused", async (t) => {
  const topic = await t.topic(1);
  await assert.rejects(t.rest([topic], { sessionTimeoutMs: 2 ** 29 }), /group\.max\.session\.timeout\.ms/);
  await assert.rejects(t.rest([topic], { sessionTimeoutMs: "soon" }), /sessionTimeoutMs cannot be soon/);
});

groupTest("a step with state and a checkpoint store are refused before the group is joined", async (t) => {
  const topic = await t.topic(1);
  const source = t.source([topic]);
  const discard = Pipeline.forEach(() => {});
  const counting = source.pipe(Pipeline.keyBy(({ key }) => key), Pipeline.fold(0, (count) => count + 1), discard);
  assert.match((await failureOf(t.run(counting))).message, /fold keeps state, which could not follow a partition/);
  const saving = source.pipe(discard, Pipeline.provide(memoryCheckpoints()));
  assert.match((await failureOf(t.run(saving, { name: "n" }))).message, /either the group or the checkpoints/);
  assert.deepEqual(await t.committed(topic), [-1]);
});
