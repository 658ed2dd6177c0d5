import { readFile, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { accepts, type Daemon, freePorts, loopback, runTool, scratchFolder, startDaemon } from "../daemon.ts";
import { jvmTools, quickStartFlags, resolveJars } from "../jvm.ts";
import type { Running, Service, StartOptions } from "../service.ts";

export interface CassandraAddress {
  readonly host: string;
  readonly port: number;
  readonly localDataCenter: string;
}

/** What a client of a secured server needs. The certificate names `localhost` and `127.0.0.1`. */
export interface CassandraLogin {
  readonly username: string;
  readonly password: string;
  readonly certificatePem: string;
  readonly certificatePath: string;
}

export interface CassandraOptions extends StartOptions {
  /** Keeps every acknowledged write through `kill`, at the price of slower writes and schema changes. */
  readonly durable?: boolean;
  /** Requires a password, and offers TLS beside plain connections on the same port. */
  readonly secured?: boolean;
}

export interface CassandraServer extends Running<CassandraAddress> {
  readonly login: CassandraLogin | undefined;
  /** Shuts down cleanly. */
  stop(): Promise<void>;
  /** Ends it with SIGKILL. */
  kill(): Promise<void>;
  /** Kills it if it runs, and starts it on the same ports and data. */
  restart(): Promise<void>;
}

const openedPackages = [
  ...["lang", "lang.module", "lang.reflect", "io", "nio", "net", "util", "util.concurrent", "util.concurrent.atomic"]
    .map((name) => `java.base/java.${name}`),
  ...["misc", "loader", "ref", "reflect", "math", "module", "util.jar"].map((name) => `java.base/jdk.internal.${name}`),
  "java.base/sun.nio.ch",
  "java.management.rmi/com.sun.jmx.remote.internal.rmi",
  "java.rmi/sun.rmi.registry",
  "java.rmi/sun.rmi.server",
  "java.sql/java.sql",
  "jdk.management/com.sun.management.internal",
];

const logback = `<configuration>
<appender name="out" class="ch.qos.logback.core.ConsoleAppender"><encoder><pattern>%d %level %msg%n</pattern></encoder></appender>
<root level="INFO"><appender-ref ref="out"/></root>
</configuration>`;

const keystorePassword = "throwaway";

/** Starts a single Cassandra node with no data. JMX stays off, because no JMX port is named. */
export async function startCassandra(options: CassandraOptions): Promise<CassandraServer> {
  const jars = await resolveJars("cassandra", ["org.apache.cassandra:cassandra-all:5.0.9"]);
  const scratch = scratchFolder("cassandra");
  const folder = scratch.path;
  const login = options.secured ? await createLogin(folder) : undefined;
  const [port, storagePort] = await freePorts(options.longLived ? 9042 : 0, 0);
  // JSON is YAML.
  await writeFile(join(folder, "cassandra.yaml"), JSON.stringify(settings(folder, port, storagePort, options)));
  await writeFile(join(folder, "logback.xml"), logback);

  const args = javaArguments(folder, jars, options);
  const launch = (): Promise<Daemon> =>
    startDaemon({ name: "Cassandra", command: "java", args, folder, isReady: () => accepts(port) });
  let daemon = await launch();
  return {
    address: { host: loopback, port, localDataCenter: "datacenter1" },
    login,
    stop: () => daemon.end("SIGTERM"),
    kill: () => daemon.end("SIGKILL"),
    async restart() {
      await daemon.end("SIGKILL");
      daemon = await launch();
    },
    close: () => daemon.end("SIGKILL").then(scratch.remove),
  };
}

function settings(folder: string, port: number, storagePort: number, options: CassandraOptions): object {
  return {
    cluster_name: "tailrace",
    num_tokens: 4,
    partitioner: "org.apache.cassandra.dht.Murmur3Partitioner",
    endpoint_snitch: "SimpleSnitch",
    listen_address: loopback,
    rpc_address: loopback,
    storage_port: storagePort,
    native_transport_port: port,
    seed_provider: [{
      class_name: "org.apache.cassandra.locator.SimpleSeedProvider",
      parameters: [{ seeds: `${loopback}:${storagePort}` }],
    }],
    materialized_views_enabled: true,
    auto_snapshot: false,
    // The default reserves 1 MB of heap for each table, and the tests make hundreds.
    memtable_allocation_type: "offheap_objects",
    // A busy machine must not look like a failing server.
    read_request_timeout: "30s",
    range_request_timeout: "30s",
    write_request_timeout: "30s",
    request_timeout: "30s",
    ...(options.durable ? { commitlog_sync: "batch" } : { commitlog_sync: "periodic", commitlog_sync_period: "10s" }),
    ...(options.secured && {
      authenticator: "PasswordAuthenticator",
      client_encryption_options: {
        enabled: true,
        optional: true,
        keystore: join(folder, "keystore.p12"),
        keystore_password: keystorePassword,
        store_type: "PKCS12",
      },
    }),
  };
}

function javaArguments(folder: string, jars: string[], options: CassandraOptions): string[] {
  return [
    ...(options.longLived ? ["-Xms2g", "-Xmx2g", "-XX:+UseParallelGC"] : ["-Xms512m", "-Xmx1g", ...quickStartFlags]),
    `-javaagent:${jars.find((jar) => /jamm-[^/]*$/.test(jar))}`,
    ...openedPackages.map((name) => `--add-opens=${name}=ALL-UNNAMED`),
    "-Djava.net.preferIPv4Stack=true",
    `-Dlogback.configurationFile=${join(folder, "logback.xml")}`,
    "-Dcassandra-foreground=yes",
    `-Dcassandra.config=${pathToFileURL(join(folder, "cassandra.yaml"))}`,
    `-Dcassandra.storagedir=${folder}`,
    "-Dcassandra.skip_wait_for_gossip_to_settle=0",
    "-Dcassandra.ring_delay_ms=0",
    "-Dcassandra.superuser_setup_delay_ms=0",
    "-Dcassandra.shutdown_announce_in_ms=0",
    ...(options.durable ? [] : ["-Dcassandra.unsafesystem=true", "-Dcassandra.test.flush_local_schema_changes=false"]),
    "-cp",
    jars.join(delimiter),
    "org.apache.cassandra.service.CassandraDaemon",
  ];
}

async function createLogin(folder: string): Promise<CassandraLogin> {
  const entry = ["-keystore", "keystore.p12", "-storepass", keystorePassword, "-alias", "node"];
  const subject = ["-dname", "CN=localhost", "-ext", `SAN=dns:localhost,ip:${loopback}`];
  const certificatePath = join(folder, "certificate.pem");
  await runTool("keytool", ["-genkeypair", "-keyalg", "RSA", "-keysize", "2048", ...entry, ...subject], folder);
  await runTool("keytool", ["-exportcert", "-rfc", "-file", certificatePath, ...entry], folder);
  const certificatePem = await readFile(certificatePath, "utf8");
  return { username: "cassandra", password: "cassandra", certificatePem, certificatePath };
}

const cassandra: Service<CassandraAddress> = {
  name: "cassandra",
  tools: jvmTools,
  describe: ({ host, port }) => `cassandra://${host}:${port}/KEYSPACE (no password, no data yet)`,
  start: startCassandra,
};
export default cassandra;
