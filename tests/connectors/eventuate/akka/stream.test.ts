import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";
import * as Eventuate from "../../../../connectors/eventuate/mod.ts";
import { memoryCheckpoints, Pipeline } from "../../../../mod.ts";
import { runTool } from "../../../services/daemon.ts";
import { runCli, scratchFolder } from "../../../services/mod.ts";
import { failureOf, range, sleep, withLogs } from "../../../support/pipelines.ts";
import { until } from "../support.ts";
import { locationTest } from "./location.ts";

const stream = ({ port }, options) =>
  Pipeline.from(Eventuate.eventStream({ id: "test", host: "127.0.0.1", port, logName: "default", ...options })).pipe(
    Pipeline.map(({ payload }) => payload.trim()),
  );
const replay = (location, options) => Pipeline.collect(stream(location, { follow: false, ...options }));
const replayed = async (location, options) => (await withLogs(replay(location, options))).result;
const events = (count, first = 1) => range(count).map((n) => `event-${first + n}`);

locationTest("a log is replayed in order, under any name of its host, and a wrong name does no harm", async (start) => {
  const location = await start(["source", 5000]);
  assert.match((await failureOf(replay(location, { logName: "defualt" }))).message, /defualt[^]*default/);
  assert.deepEqual(await replayed(location), events(5000));
  assert.deepEqual(await replayed(location, { host: "localhost", fromSequenceNr: 4991 }), events(10, 4991));
  const { stdout } = await runCli(["cat", `eventuate://127.0.0.1:${location.port}/default?from=5000`]);
  const { payload, localSequenceNr, vectorTimestamp } = JSON.parse(stdout);
  assert.deepEqual([payload, localSequenceNr, vectorTimestamp], ["event-5000", 5000, { Jvm_default: 5000 }]);
});

locationTest("live events arrive once, across a restart of the endpoint and of the run", async (start) => {
  const first = await start(["source", 3]);
  const seen = [];
  const job = stream(first).pipe(Pipeline.forEach((event) => seen.push(event)), Pipeline.provide(memoryCheckpoints()));
  const runUntil = async (count, meanwhile) => {
    const stop = new AbortController();
    const running = withLogs(Pipeline.run(job, { name: "job", stop: stop.signal }));
    await Promise.race([running, meanwhile().then(() => until(() => seen.length >= count))]).finally(() =>
      stop.abort()
    );
    await running;
  };
  let second;
  await runUntil(6, async () => {
    await until(() => seen.length === 3);
    first.append();
    await until(() => seen.length === 4);
    await first.kill();
    second = await start(["source", 6], { "netty.tcp.port": first.port });
  });
  await runUntil(7, () => Promise.resolve(second.append()));
  assert.deepEqual(seen, events(7));
});

locationTest("replies shrink to fit a frame, and an event that never can is named", async (start) => {
  const location = await start(["source", 2000]);
  for (const _ of range(20)) location.append(30_000);
  await sleep(300);
  assert.deepEqual(await replayed(location), events(2020));
  location.append(200_000);
  await sleep(300);
  assert.match((await failureOf(replay(location, { fromSequenceNr: 2020 }))).message, /2021[^]*frame/);
});

locationTest("TLS and the cookie work, and each refusal says why", async (start) => {
  const { path, remove } = scratchFolder("akka-tls");
  const store = ["-keystore", "store.p12", "-storepass", "secret", "-alias", "location"];
  await runTool(
    "keytool",
    ["-genkeypair", "-keyalg", "RSA", "-dname", "CN=x", "-ext", "san=ip:127.0.0.1", ...store],
    path,
  );
  await runTool("keytool", ["-exportcert", "-rfc", "-file", "ca.pem", ...store], path);
  const tls = { ca: readFileSync(`${path}/ca.pem`, "utf8") };
  const security = (settings) =>
    Object.fromEntries(Object.entries(settings).map(([name, value]) => [`netty.ssl.security.${name}`, value]));
  const settings = {
    "enabled-transports.0": "akka.remote.netty.ssl",
    "require-cookie": "on",
    "secure-cookie": "oatmeal",
    ...security({ "key-store": `${path}/store.p12`, "trust-store": `${path}/store.p12` }),
    ...security({ "key-store-password": "secret", "key-password": "secret", "trust-store-password": "secret" }),
    ...security({ "require-mutual-authentication": "off" }),
  };
  const [modern, old] = await Promise.all([
    start(["source", 3], {
      ...settings,
      ...security({ "enabled-algorithms.0": "TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256" }),
    }),
    start(["source", 3], settings),
  ]);

  assert.deepEqual(await replayed(modern, { tls, cookie: "oatmeal" }), events(3));
  const { message } = await failureOf(replay(modern, { tls, cookie: "raisin" }));
  assert.match(message, /cookie/);
  assert.doesNotMatch(message, /raisin/);
  assert.match((await failureOf(replay(modern, { cookie: "oatmeal" }))).message, /TLS/i);
  const onDefaultSuite = replay(old, { tls, cookie: "oatmeal" });
  if (process.versions.bun) assert.deepEqual((await withLogs(onDefaultSuite)).result, events(3));
  else assert.match((await failureOf(onDefaultSuite)).message, /suite[^]*ECDHE/);
  remove();
});
