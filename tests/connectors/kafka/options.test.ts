import assert from "node:assert/strict";
import { test } from "node:test";
import { parseUrl } from "../../../connectors/kafka/address.ts";
import * as Kafka from "../../../connectors/kafka/mod.ts";
import { fromConsumerParams } from "../../../connectors/kafka/sources/consumer_params.ts";
import { scheme } from "../../../connectors/kafka/url.ts";

const usage = (message) => ({ kind: "usage", message });
const flags = { follow: false, raw: false };

test("the parameters of akka-analytics become options, and none is ignored in silence", () => {
  const old = { "group.id": "g", "auto.offset.reset": "smallest" };
  const fromStart = { from: "start", outOfRange: "start" };
  assert.deepEqual(fromConsumerParams(old), { settings: { ...fromStart, group: "g" }, warnings: [] });
  const replay = fromConsumerParams({ ...old, "auto.commit.enable": "false", "fetch.min.bytes": 1 });
  assert.deepEqual(replay.settings, fromStart);
  assert.match(replay.warnings.join(), /no effect here: fetch\.min\.bytes.*"g" is not joined/);

  const stream = (kafkaParams) => () => Kafka.eventStream({ topics: { events: 2 }, kafkaParams });
  assert.ok(stream(old)().shared && stream({})().endless);
  assert.throws(stream({ "zookeeper.connect": "zk:2181" }), usage(/ZooKeeper\n.*Kafka\.layer\(\{ brokers/));
  assert.throws(stream({ "group.idd": "g" }), usage(/Did you mean group\.id\?/));
  assert.throws(stream({ "auto.offset.reset": "first" }), usage(/smallest, earliest/));
  assert.throws(stream({ "security.protocol": "SSL" }), usage(/Kafka\.layer/));
  assert.throws(() => Kafka.eventStream({ topics: { events: 0 } }), usage(/thread count/));
  assert.throws(() => Kafka.eventStream({ topic: "events" }), usage(/Did you mean topics/));
  assert.throws(() => Kafka.journalTopics({ topics: ["a"], pattern: /a/ }), usage(/needs one of/));
});

test("a URL names brokers, topics, a login and TLS", () => {
  const { connection, topics } = parseUrl("kafka://me:p%2Fw@a:1,[::1]:2/x,y.z?mechanism=scram-sha-512&ca=/ca.pem", []);
  assert.deepEqual(topics, ["x", "y.z"]);
  assert.deepEqual(JSON.parse(JSON.stringify(connection)), {
    brokers: ["a:1", "[::1]:2"],
    tls: { ca: "/ca.pem" },
    mechanism: "scram-sha-512",
    username: "me",
    password: "p/w",
  });
});

test("a wrong URL is refused, and its password is not shown", () => {
  const sources = {
    "kafka://me:secret/x@h/t": /stray @/,
    "kafka://me:secret?x@h/t": /stray @/,
    "kafka://me:secret#x@h/t": /malformed/,
    "kafka://me:secret/t": /no valid host/,
    "kafka://h": /must name its topics/,
    "kafka://h/a,,b": /not a list of topics/,
    "kafka://h/t?format=jsn": /Did you mean json/,
    "kafka://h/t?from=yesterday": /start, end, an offset/,
    "kafka://h/t?tls=false&ca=x": /also tls=false/,
    "kafka://h/t?format=akka-journal&persistenceId=a": /both topics and a persistenceId/,
  };
  for (const [url, message] of Object.entries(sources)) {
    assert.throws(
      () => scheme.source(url, flags),
      (error) => message.test(error.message) && !/secret/.test(error.message),
      url,
    );
  }
  assert.throws(() => scheme.sink("kafka://h/a,b", flags), usage(/one topic/));
  assert.throws(() => scheme.sink("kafka://h/a?format=akka-journal", flags), usage(/names no topic/));
  assert.throws(() => scheme.sink("kafka://h/a?group=g", flags), usage(/Unknown URL option "group"/));
});
