import assert from "node:assert/strict";
import { readInGroup } from "../../../../connectors/kafka/group/read.ts";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { spawnScript } from "../../../services/mod.ts";
import { range, sleep } from "../../../support/pipelines.ts";
import { groupTest, SESSION_MS, sorted, until } from "./support.ts";

const hasAll = (wanted, ...members) =>
  until("every record is read", () => new Set(members.flatMap(({ seen }) => seen)).size >= wanted.length);

groupTest("two members share the partitions, also new ones, and one takes over from the other", async (t) => {
  const [both, own] = [await t.topic(2), await t.topic(1)];
  const [a, b] = [t.start([both]), t.start([both, own])];
  await t.stableWith(2);
  const all = [...await t.produce(both, [0, 1], 10), ...await t.produce(own, [0], 10)];
  await hasAll(all, a, b);
  assert.deepEqual([a.seen.length, b.seen.length], [10, 20]);

  await t.admin((admin) => admin.createPartitions({ topicPartitions: [{ topic: both, count: 3 }] }));
  all.push(...await t.produce(both, [2], 10));
  await hasAll(all, a, b);

  assert.deepEqual((await a.stop()).logs, []);
  assert.equal((await t.describe()).members.length, 1);
  all.push(...await t.produce(both, [0, 1, 2], 10));
  await hasAll(all, a, b);
  assert.deepEqual((await b.stop()).logs, []);
  assert.deepEqual(sorted(a.seen, b.seen), sorted(all));
});

groupTest("a sink slower than the session timeout stays, and hands full buffers over without a repeat", async (t) => {
  const topic = await t.topic(2);
  const all = await t.produce(topic, [0, 1], 4000);
  const gate = Promise.withResolvers();
  try {
    const slow = t.start([topic], { before: () => gate.promise });
    await until("the sink is busy", () => slow.writes > 0);
    const [{ memberId }] = (await t.describe()).members;
    await sleep(SESSION_MS * 1.2);
    const other = t.start([topic]);
    await until("a rebalance begins", async () => (await t.describe()).state === "PreparingRebalance");
    await sleep(SESSION_MS * 1.2);
    assert.deepEqual(await t.committed(topic), [0, 0]);
    assert.deepEqual(other.seen, []);
    gate.resolve();

    await hasAll(all, slow, other);
    assert.ok((await t.describe()).members.some((member) => member.memberId === memberId));
    assert.deepEqual((await slow.stop()).logs, []);
    await other.stop();
    assert.ok(other.seen.length > 0);
    assert.deepEqual(sorted(slow.seen, other.seen), sorted(all));
    assert.deepEqual(await t.committed(topic), [4000, 4000]);
  } finally {
    gate.resolve();
  }
});

groupTest("a sink that misses the rebalance does not move the new owner's offset back", async (t) => {
  const [kept, lost] = [await t.topic(1), await t.topic(1)].sort();
  const all = [...await t.produce(kept, [0], 600), ...await t.produce(lost, [0], 600)];
  const gate = Promise.withResolvers();
  const member = (clientId, topics, before) => {
    const options = { topics, group: t.group, follow: true, sessionTimeoutMs: SESSION_MS, rebalanceTimeoutMs: 3000 };
    const open = readInGroup(options, ({ topic, partition, offset }) => ({ topic, partition, offset }));
    const input = { ...Kafka.records({ topics, group: t.group, follow: true }), payloads: undefined, open };
    return t.start(topics, { before, clientId, input });
  };
  try {
    // A member's id begins with its client id, and the first id gets the odd partition.
    const slow = member("z", [kept, lost], () => gate.promise);
    await until("the sink is busy", () => slow.writes > 0);
    const other = member("a", [lost]);
    await hasAll(range(600), other);
    all.push(...await t.produce(lost, [0], 50));
    await until("the new owner has committed", async () => (await t.committed(lost))[0] === 650);
    gate.resolve();
    await until("the slow member has committed", async () => (await t.committed(kept))[0] === 600);
    assert.match((await slow.stop()).logs.join(), /too slow for a rebalance|has dropped this member/);
    assert.deepEqual(await t.committed(lost), [650]);
    assert.ok(slow.seen.some((id) => id.startsWith(lost)));
    assert.deepEqual(sorted(slow.seen.filter((id) => id.startsWith(kept)), other.seen), sorted(all));
  } finally {
    gate.resolve();
  }
});

groupTest("what a killed member had not finished goes to the next", async (t) => {
  const topic = await t.topic(1);
  const done = await t.produce(topic, [0], 100);
  const options = { brokers: t.brokers, topics: [topic], group: t.group, follow: true, sessionTimeoutMs: SESSION_MS };
  const victim = spawnScript(new URL("member_process.ts", import.meta.url), [
    JSON.stringify({ ...options, hangAt: done.length + 20 }),
  ]);
  let unfinished;
  try {
    await until("it has committed", async () => (await t.committed(topic))[0] === done.length);
    unfinished = await t.produce(topic, [0], 100);
    await victim.waitFor(/hanging/);
  } finally {
    victim.child.kill("SIGKILL");
    await victim.outcome;
  }
  assert.deepEqual(await t.rest([topic]), sorted(unfinished));
});
