import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "../cache.ts";
import { accepts, type Daemon, freePorts, loopback, runTool, scratchFolder, startDaemon } from "../daemon.ts";
import { quickStartFlags } from "../jvm.ts";
import type { Service } from "../service.ts";

export interface SparkAddress {
  /** The Connect server, with its token. Its application holds both of the cluster's cores. */
  readonly url: string;
  readonly master: string;
  /** A SPARK_HOME. */
  readonly home: string;
  readonly ui: string;
  readonly masterUi: string;
  /** Holds `master`, `connect`, `worker-1` and `worker-2`, each with a `server.log`. Executors run in `worker-N/work`. */
  readonly folder: string;
}

const version = "4.3.0";
const unverifiedClasses = ["-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"];
const javaFlags = [...quickStartFlags, ...unverifiedClasses, "-Djava.net.preferIPv4Stack=true"];
// With one host name for both, Spark would read a dead executor's shuffle files from the disk.
const workerHosts = [loopback, "localhost"];

/** A SPARK_HOME made of the jars and launch scripts in PyPI's package. They need no Python to run. */
export function sparkHome(): Promise<string> {
  return cached("spark", version, async (draft) => {
    console.error("Fetching Spark with pip (first run only)");
    await runTool("pip", ["download", "--quiet", "--no-deps", "--no-cache-dir", `pyspark==${version}`], draft);
    const archive = `pyspark-${version}.tar.gz`;
    const parts = ["bin", "jars"].map((part) => `pyspark-${version}/deps/${part}`);
    await runTool("tar", ["-xzf", archive, "--no-same-owner", "--strip-components=2", ...parts], draft);
    rmSync(join(draft, archive));
    writeFileSync(join(draft, "RELEASE"), "");
  });
}

export default {
  name: "spark",
  tools: ["java", "pip", "ps"],
  async start() {
    const home = await sparkHome();
    const scratch = scratchFolder("spark");
    const [masterPort, masterUiPort, connectPort, uiPort, ...workerUiPorts] = await freePorts(0, 0, 0, 0, 0, 0);
    const token = randomBytes(16).toString("hex");
    const address: SparkAddress = {
      url: `sc://${loopback}:${connectPort}/;token=${token}`,
      master: `spark://${loopback}:${masterPort}`,
      home,
      ui: `http://${loopback}:${uiPort}`,
      masterUi: `http://${loopback}:${masterUiPort}`,
      folder: scratch.path,
    };
    const flags = [...javaFlags, `-Djava.io.tmpdir=${scratch.path}`].join(" ");
    const daemons: Promise<Daemon>[] = [];

    const launch = (name: string, args: string[], variables: object, isReady: () => Promise<boolean>) => {
      const folder = join(scratch.path, name);
      mkdirSync(folder);
      const environment = asAssignments({
        SPARK_HOME: home,
        SPARK_CONF_DIR: folder,
        SPARK_LOCAL_IP: loopback,
        SPARK_LOCAL_DIRS: folder,
        SPARK_LAUNCHER_OPTS: quickStartFlags.join(" "),
        SPARK_DAEMON_MEMORY: "256m",
        SPARK_DAEMON_JAVA_OPTS: `${flags} -Dspark.master.rest.enabled=false -Dspark.deploy.maxExecutorRetries=-1`,
        ...variables,
      });
      const command = [...environment, join(home, "bin", "spark-class"), ...args];
      daemons.push(startDaemon({ name: `Spark's ${name}`, command: "env", args: command, folder, isReady }));
      return daemons.at(-1)!;
    };

    const startCluster = async (): Promise<void> => {
      const listeners = ["--host", loopback, "--port", `${masterPort}`, "--webui-port", `${masterUiPort}`];
      // A worker that finds no master waits up to 15 seconds before it tries again.
      await launch("master", ["org.apache.spark.deploy.master.Master", ...listeners], {}, () => accepts(masterPort));
      await Promise.all(workerHosts.map((host, index) => {
        const name = `worker-${index + 1}`;
        const args = ["--host", host, "--webui-port", `${workerUiPorts[index]}`, "--cores", "1", "--memory", "1g"];
        return launch(
          name,
          ["org.apache.spark.deploy.worker.Worker", ...args, address.master],
          { SPARK_LOCAL_HOSTNAME: host, SPARK_WORKER_DIR: join(scratch.path, name, "work") },
          () => Promise.resolve(logOf(address, name).includes("Successfully registered with master")),
        );
      }));
    };

    const settings = asAssignments({
      "spark.connect.grpc.binding.address": loopback,
      "spark.connect.grpc.binding.port": connectPort,
      "spark.driver.host": loopback,
      "spark.driver.extraJavaOptions": flags,
      "spark.executor.memory": "640m",
      "spark.executor.extraJavaOptions": flags,
      "spark.ui.port": uiPort,
    }).flatMap((setting) => ["--conf", setting]);
    const server = ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"];
    const connect = launch(
      "connect",
      ["org.apache.spark.deploy.SparkSubmit", "--master", address.master, ...settings, ...server],
      { SPARK_CONNECT_AUTHENTICATE_TOKEN: token, SPARK_DAEMON_MEMORY: "1g" },
      async () => logOf(address, "connect").split("Registered executor").length > 2 && await accepts(connectPort),
    );

    // Executors exit when they lose their worker.
    const close = async (): Promise<void> => {
      await Promise.allSettled(daemons.map(async (daemon) => (await daemon).end("SIGKILL")));
      scratch.remove();
    };
    for (const start of await Promise.allSettled([startCluster(), connect])) {
      if (start.status === "rejected") await close().then(() => Promise.reject(start.reason));
    }
    return { address, close };
  },
} satisfies Service<SparkAddress>;

function asAssignments(values: object): string[] {
  return Object.entries(values).map(([name, value]) => `${name}=${value}`);
}

function logOf(address: SparkAddress, name: string): string {
  return readFileSync(join(address.folder, name, "server.log"), "utf8");
}
