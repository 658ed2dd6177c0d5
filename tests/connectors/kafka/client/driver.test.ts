// These fail when a new kafkajs has moved what connectors/kafka/client/driver.ts reaches into.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import manifest from "kafkajs/package.json" with { type: "json" };
import RequestQueue from "kafkajs/src/network/requestQueue/index.js";
import createRequest from "kafkajs/src/protocol/request.js";
import { createDriver } from "../../../../connectors/kafka/client/driver.ts";
import { settingsOf } from "../../../../connectors/kafka/settings.ts";

const driver = createDriver(settingsOf({ brokers: ["127.0.0.1"] }));

test("kafkajs is the version that the driver is written for", () => {
  assert.equal(manifest.version, "2.2.4");
});

test("a cluster builds pools with a second connection for fetches, and brokers on them", async () => {
  const connectionPool = await driver.cluster.connectionPoolBuilder.build({ host: "127.0.0.1", port: 9092 });
  const broker = driver.cluster.brokerPool.createBroker({ connectionPool, logger: driver.cluster.rootLogger });
  assert.equal(connectionPool.pool.length, 2);
  assert.equal(typeof connectionPool.send, "function");
  assert.deepEqual([broker.versions, broker.allowAutoTopicCreation], [null, false]);
});

test("a whole response reaches its request without a copy", async () => {
  const [connection] = (await driver.cluster.connectionPoolBuilder.build({ host: "127.0.0.1", port: 9092 })).pool;
  const payloads = [];
  connection.requestQueue.fulfillRequest = ({ payload }) => payloads.push(payload);
  const frames = [1, 2].map((n) => Buffer.from(Uint8Array.of(0, 0, 0, 5, 0, 0, 0, n, n).buffer));
  for (const frame of frames) connection.processData(frame);
  assert.deepEqual(payloads.map((payload, at) => [payload[0], payload.buffer === frames[at].buffer]), [[1, true], [
    2,
    true,
  ]]);
});

test("an encoded body is sent as it is", async () => {
  const body = Buffer.from("abcd", "hex");
  const request = { apiKey: 1, apiVersion: 13, encode: () => ({ buf: body, buffer: body }) };
  const { buffer } = await createRequest({ correlationId: 7, clientId: "c", request });
  assert.equal(buffer.toString("hex"), "0000000d" + "0001000d" + "00000007" + "000163" + "abcd");
});

test("a request queue sets a timer only while requests are pending", () => {
  const queue = new RequestQueue({});
  queue.checkPendingRequests();
  assert.equal(queue.throttleCheckTimeoutId, null);
  queue.pending.push({});
  queue.scheduleCheckPendingRequests();
  assert.notEqual(queue.throttleCheckTimeoutId, null);
  queue.destroy();
});

test("error codes have types, and say whether a retry can help", () => {
  const described = [6, 29, 74].map(driver.errorOf).map(({ type, retriable }) => `${type} ${retriable}`);
  assert.deepEqual(described, [
    "NOT_LEADER_FOR_PARTITION true",
    "TOPIC_AUTHORIZATION_FAILED false",
    "FENCED_LEADER_EPOCH true",
  ]);
});
