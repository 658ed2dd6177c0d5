import assert from "node:assert/strict";
import * as Kafka from "../../../connectors/kafka/mod.ts";
import { Pipeline } from "../../../mod.ts";
import { selfSigned } from "../../services/certificates.ts";
import { loopback } from "../../services/daemon.ts";
import { startCluster } from "../../services/kafka_cluster.ts";
import { freePorts, kafka, runCli, scratchFolder, serviceTest, uniqueName } from "../../services/mod.ts";

const PASSWORD = "right-horse";
const WRONG = "wrong-horse";

function securedBroker(server, client, ports) {
  const listeners = Object.entries(ports).map(([name, port]) => `,${name}://${loopback}:${port}`).join("");
  const module = "org.apache.kafka.common.security";
  return startCluster({
    size: 1,
    formatWith: [256, 512].flatMap((bits) => ["--add-scram", `SCRAM-SHA-${bits}=[name=ada,password=${PASSWORD}]`]),
    configure: (settings) => ({
      ...settings,
      "listeners": settings.listeners + listeners,
      "advertised.listeners": settings["advertised.listeners"] + listeners,
      "listener.security.protocol.map": `${settings["listener.security.protocol.map"]},TLS:SSL,CERT:SSL,LOGIN:SASL_SSL`,
      "ssl.keystore.type": "PEM",
      "ssl.keystore.location": server.both,
      "ssl.truststore.type": "PEM",
      "ssl.truststore.location": client.cert,
      "listener.name.cert.ssl.client.auth": "required",
      "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
      "listener.name.login.plain.sasl.jaas.config": `${module}.plain.PlainLoginModule required user_ada="${PASSWORD}";`,
      "listener.name.login.scram-sha-256.sasl.jaas.config": `${module}.scram.ScramLoginModule required;`,
      "listener.name.login.scram-sha-512.sasl.jaas.config": `${module}.scram.ScramLoginModule required;`,
    }),
  });
}

serviceTest("TLS, client certificates and SASL work, and each refusal says why", [kafka], async () => {
  const scratch = scratchFolder("kafka-tls");
  const [server, client] = await Promise.all(["server", "client"].map((name) => selfSigned(scratch.path, name)));
  const [TLS, CERT, LOGIN] = await freePorts(0, 0, 0);
  const cluster = await securedBroker(server, client, { TLS, CERT, LOGIN });
  try {
    const topic = uniqueName();
    const tls = { ca: server.cert };
    const layer = (port, options) => Pipeline.provide(Kafka.layer({ brokers: [`${loopback}:${port}`], ...options }));
    const read = (port, options) =>
      Pipeline.collectPromise(
        Pipeline.from(Kafka.records({ topics: [topic] })).pipe(
          Pipeline.map(({ value }) => value),
          layer(port, options),
        ),
      );
    const login = (mechanism, password) => ({ tls, mechanism, username: "ada", password });
    await Pipeline.runPromise(
      Pipeline.from([1, 2]).pipe(Pipeline.to(Kafka.topic({ topic })), layer(LOGIN, login("plain", PASSWORD))),
    );

    assert.deepEqual(await read(TLS, { tls }), [1, 2]);
    await assert.rejects(read(TLS, { tls: true }), /No TLS connection[^]*\bca\b/);
    await assert.rejects(read(TLS, {}), /expects TLS/);
    assert.deepEqual(await read(CERT, { tls: { ...tls, cert: client.cert, key: client.key } }), [1, 2]);
    await assert.rejects(read(CERT, { tls }), /No TLS connection[^]*cert and key|expects TLS, a client certificate/);
    for (const mechanism of ["plain", "scram-sha-256", "scram-sha-512"]) {
      assert.deepEqual(await read(LOGIN, login(mechanism, PASSWORD)), [1, 2]);
      await assert.rejects(read(LOGIN, login(mechanism, WRONG)), /refused the user "ada" with this password/);
    }

    const query = `format=json&mechanism=scram-sha-512&ca=${server.cert}`;
    const cat = (password) => runCli(["cat", `kafka://ada:${password}@${loopback}:${LOGIN}/${topic}?${query}`]);
    const [right, wrong] = await Promise.all([cat(PASSWORD), cat(WRONG)]);
    assert.deepEqual([right.code, right.stdout.trim().split("\n").length, wrong.code], [0, 2, 1]);
    assert.doesNotMatch(right.stderr + wrong.stderr, /horse/);
  } finally {
    await cluster.close();
    scratch.remove();
  }
});
