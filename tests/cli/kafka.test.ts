import assert from "node:assert/strict";
import { encodeEvent } from "../../connectors/kafka/formats/event.ts";
import { append, stored } from "../connectors/kafka/plugin_support.ts";
import { addressOf, cassandra, kafka, kafkaTest, runCli, serviceTest, uniqueName } from "../services/mod.ts";

async function lines(args, options) {
  const { code, stdout, stderr } = await runCli(args, options);
  assert.equal(code, 0, stderr);
  return stdout.split("\n").filter(Boolean).map((line) => JSON.parse(line));
}

kafkaTest("cat and inspect read a topic with a damaged record", async ({ brokers }) => {
  const [b1, a2, a1] = [stored("b", 1), stored("a", 2), stored("a", 1)].map(encodeEvent);
  const topic = await append(brokers, [b1, "broken", a2, a1]);
  const url = `kafka://${brokers}/${topic}`;
  const sorted = await lines(["cat", url, "--sort", "--raw", "--limit", "2", "--on-error", "skip"]);
  assert.deepEqual(sorted.map(({ event }) => atob(event)), ["a#1", "a#2"]);
  const asJson = await runCli(["cat", `${url}?format=json`]);
  assert.equal(asJson.code, 1);
  assert.match(asJson.stderr, /format=akka-event/);

  const { events, facts, faults } = JSON.parse((await runCli(["inspect", url, "--json"])).stdout);
  assert.deepEqual([events, facts.partitions, facts.offsets[`${topic}/1`]], [3, 2, { start: 0, end: 4 }]);
  assert.deepEqual(faults.map(({ kind, count }) => [kind, count]), [["damaged rows", 1]]);
});

kafkaTest("calls that would do harm are refused", async ({ brokers }) => {
  const url = `kafka://${brokers}/t`;
  const calls = [
    [["inspect", `${url}?group=g`], /would move the offsets/],
    [["copy", url, url, "--follow"], /same topic/],
    [["copy", `${url}?format=akka-snapshot`, `${url}2`], /takes only events/],
    [["cat", `${url}?format=json`, "--sort"], /--sort needs events/],
  ];
  for (const [args, message] of calls) {
    const { code, stderr } = await runCli(args);
    assert.deepEqual([code, message.test(stderr)], [2, true], stderr);
  }
});

serviceTest("Cassandra to Kafka and back is one command each way", [cassandra, kafka], async () => {
  const [{ host, port }, { brokers }] = await Promise.all([addressOf(cassandra), addressOf(kafka)]);
  const name = uniqueName();
  const keyspace = (suffix) => `cassandra://${host}:${port}/${name}${suffix}`;
  const events = ["|a", "/é"].flatMap((id) =>
    [1, 2, 3].map((n) => ({
      persistenceId: name + id,
      sequenceNr: n,
      manifest: "A#2",
      event: { n },
      timestamp: 1e12 + n,
    }))
  );
  await lines(["copy", "-", keyspace("")], { input: events.map((event) => JSON.stringify(event)).join("\n") });
  await lines(["copy", keyspace(""), `kafka://${brokers}/?format=akka-journal`]);
  await lines(["copy", keyspace(""), `kafka://${brokers}/events-${name}`]);
  await lines(["copy", `kafka://${brokers}/${name}*?format=akka-journal`, keyspace("_back")]);

  const raw = (url) => lines(["cat", url, "--sort", "--raw"]);
  const [before, after, published] = await Promise.all(
    [keyspace(""), keyspace("_back"), `kafka://${brokers}/events-${name}`].map(raw),
  );
  assert.equal(before.length, 6);
  assert.deepEqual(after, before);
  const core = (e) => [e.persistenceId, e.sequenceNr, e.serializerId, e.type, e.event];
  assert.deepEqual(published.map(core), before.map(core));
});
