import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { dirname } from "node:path";
import { test } from "node:test";
import * as Eventuate from "../../../connectors/eventuate/mod.ts";
import { Link } from "../../../connectors/eventuate/replication/link.ts";
import { exposureOf } from "../../../connectors/eventuate/serve/listener.ts";
import { Pipeline } from "../../../mod.ts";
import { checkSource } from "../../../testing/mod.ts";
import { selfSigned } from "../../services/certificates.ts";
import { freePorts, scratchFolder } from "../../services/mod.ts";
import { range } from "../../support/pipelines.ts";
import { sqliteLog, until } from "./support.ts";

const host = "127.0.0.1";
const stream = (port, options) => Eventuate.eventStream({ id: "test", host, port, follow: false, ...options });
const payloads = (name, count, first = 0) => range(count).map((n) => ({ payload: `${name}${first + n}` }));

function logsTest(name, body) {
  test(name, { timeout: 120_000 }, async () => {
    const { path, remove } = scratchFolder("locations");
    const open = [];
    const kept = async (opening) => (open.push(await opening), open.at(-1));
    try {
      await body((id) => sqliteLog(`${path}/${id}.db`, `${id}_default`), kept);
    } finally {
      for (const { close } of open) await close();
      remove();
    }
  });
}

async function listening(onSocket) {
  const server = createServer((socket) => onSocket(socket.on("error", () => {}))).listen(0, host);
  await once(server, "listening");
  return { port: server.address().port, close: () => server.close() };
}

/** A line to a port that can be cut and mended. */
async function lineTo(port) {
  const sockets = [];
  let isCut = false;
  const server = await listening((socket) => {
    if (isCut) return socket.destroy();
    const onward = connect(port, host).on("error", () => {}).on("close", () => socket.destroy());
    sockets.push(socket, onward);
    socket.pipe(onward).pipe(socket);
  });
  const cut = (now) => (isCut = now) && sockets.forEach((socket) => socket.destroy());
  return { port: server.port, cut, close: () => (cut(true), server.close()) };
}

logsTest("two locations converge, with no duplicates, after a partition and a restart", async (logOf, kept) => {
  const [a, b] = [logOf("A"), logOf("B")];
  const [portA, portB] = await freePorts(0, 0);
  const [toA, toB] = [await kept(lineTo(portA)), await kept(lineTo(portB))];
  const startB = () => kept(b.serve({ port: portB, replicateFrom: [{ host, port: toA.port }] }));
  await kept(a.serve({ port: portA, replicateFrom: [{ host, port: toB.port }] }));
  const firstB = await startB();
  const converged = (count) => until(async () => (await a.read()).length >= count && (await b.read()).length >= count);
  const writeBoth = (first) => Promise.all([a.write(payloads("a", 300, first)), b.write(payloads("b", 300, first))]);

  await writeBoth(0);
  await converged(600);
  for (const line of [toA, toB]) line.cut(true);
  await writeBoth(300);
  assert.equal((await a.read()).length, 900);
  await firstB.close();
  for (const line of [toA, toB]) line.cut(false);
  await startB();
  await writeBoth(600);
  await converged(1800);
  for (const log of [a, b]) {
    const events = (await log.read()).map(({ payload }) => ({ payload }));
    for (const name of "ab") assert.deepEqual(events.filter(({ payload }) => payload[0] === name), payloads(name, 900));
  }
});

logsTest(
  "a location that recovers lowers our progress, and a read leaves out what the reader has",
  async (logOf, kept) => {
    const [a, b] = [logOf("A"), logOf("B")];
    await b.write(payloads("b", 5));
    const first = await kept(b.serve());
    const { port } = await kept(a.serve({ replicateFrom: [{ host, port: first.port }] }));
    await until(async () => (await a.read()).length === 5);
    await first.close();

    const link = await kept(Link.open({ host, port }, () => {}).then((link) => ({ link, close: () => link.close() })));
    const ask = (request) => link.link.ask(request, 30_000);
    const info = { endpointId: "B", logs: new Map([["default", 2]]) };
    assert.deepEqual(
      (await ask({ name: "SynchronizeReplicationProgress", info })).info.logs,
      new Map([["default", 5]]),
    );
    const read = { logName: "default", application: { name: "x", major: 1, minor: 0 }, from: 1, max: 9, scanLimit: 4 };
    const rest = { filter: "all", targetLogId: "B_default", replicator: "", vector: { B_default: 2 } };
    const { events, progress } = await ask({ name: "ReplicationReadEnvelope", read: { ...read, ...rest } });
    assert.deepEqual([events.length, progress], [2, 4]);
    const unknown = await ask({ name: "ReplicationReadEnvelope", read: { ...read, ...rest, logName: "other" } });
    assert.match(unknown.cause.message, /There are: default/);

    // Another log of B's, whose first two numbers we take for read.
    const reborn = sqliteLog(b.path + "2", "B_default");
    await logOf("C").write(payloads("c", 3));
    await reborn.write(logOf("C").events);
    await kept(reborn.serve({ port: first.port }));
    await until(async () => (await a.read()).length === 6);
    assert.equal((await a.read())[5].payload, "c2");
  },
);

logsTest("the endpoint serves on after garbage and a stalled client, and refusals say why", async (logOf, kept) => {
  const log = logOf("A");
  await log.write(payloads("a", 3));
  const cookie = "oatmeal";
  const { port } = await kept(log.serve({ cookie, idleMs: 1500, applicationName: "shop", applicationVersion: "2.1" }));
  const intruders = ["GET / HTTP/1.1\r\n\r\n", "\0\0\0\x02\xff\xff", "\0\0\0\x09", ""].map((text) => {
    const socket = connect(port, host).on("error", () => {}).resume();
    socket.write(text, "latin1");
    return new Promise((resolve) => socket.on("close", resolve));
  });
  const read = (options, at = port) => Pipeline.collectPromise(stream(at, { cookie, ...options }));
  assert.equal((await read()).length, 3);
  await Promise.all(intruders);
  assert.equal((await read()).length, 3);

  await assert.rejects(read({ cookie: "raisin" }), /wrong or missing cookie/);
  await assert.rejects(read({ applicationName: "shop" }), /version 2.1, and refuses version 1.0/);
  const web = await kept(listening((socket) => socket.resume().end("HTTP/1.1 400 Bad Request\r\n\r\n")));
  await assert.rejects(read({}, web.port), /does not answer as an Akka endpoint/);
  assert.deepEqual([exposureOf(host, false), exposureOf("0.0.0.0", true)], [undefined, undefined]);
  assert.match(exposureOf("0.0.0.0", false), /neither TLS nor a cookie/);
});

logsTest("connections beyond the limit are refused", async (logOf, kept) => {
  const { port } = await kept(logOf("A").serve({ maxConnections: 1 }));
  const first = await Link.open({ host, port }, () => {});
  await assert.rejects(Link.open({ host, port }, () => {}).finally(() => first.close()), /refused the handshake/);
});

logsTest("eventStream conforms", async (logOf, kept) => {
  const log = logOf("A");
  await log.write(payloads("a", 50));
  const { port } = await kept(log.serve());
  const source = Pipeline.from(stream(port, { maxEventsPerRead: 7 })).pipe(
    Pipeline.map(({ payload }) => ({ payload })),
  );
  await checkSource({ source, expected: payloads("a", 50), orderedBy: () => 0 });
});

logsTest("an endpoint with TLS serves only those who have a certificate that it trusts", async (logOf, kept) => {
  const log = logOf("A");
  await log.write(payloads("a", 3));
  const [server, client, other] = await Promise.all(
    ["server", "client", "other"].map((name) => selfSigned(dirname(log.path), name)),
  );
  const { port } = await kept(log.serve({ tls: { cert: server.cert, key: server.key, ca: client.cert } }));
  const read = ({ cert, key }) => Pipeline.collectPromise(stream(port, { tls: { ca: server.cert, cert, key } }));
  for (const stranger of [{}, other]) await assert.rejects(read(stranger), /TLS/);
  assert.equal((await read(client)).length, 3);
});
