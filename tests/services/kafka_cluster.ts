import { randomBytes } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { type Daemon, freePorts, loopback, runTool, scratchFolder, startDaemon } from "./daemon.ts";
import { quickStartFlags, resolveJars } from "./jvm.ts";

/** The jars of the broker, which include the Java client. */
export function kafkaJars(): Promise<string[]> {
  return resolveJars("kafka", ["org.apache.kafka:kafka_2.13:4.4.0", "org.slf4j:slf4j-simple:1.7.36"]);
}

export interface Broker {
  /** Its node id. Node 1 is also the only controller. */
  readonly id: number;
  readonly address: string;
  stop(signal: "SIGTERM" | "SIGKILL"): Promise<void>;
  start(): Promise<void>;
}

export interface ClusterOptions {
  readonly size: number;
  readonly longLived?: boolean;
  /** Changes a node's settings, as for more listeners. */
  readonly configure?: (settings: Settings) => Settings;
  /** More arguments for formatting the storage, as for SCRAM users. */
  readonly formatWith?: ReadonlyArray<string>;
}

type Settings = Record<string, string | number | boolean>;

/** Starts real brokers in KRaft mode, with every listener on loopback. */
export async function startCluster(options: ClusterOptions): Promise<{ brokers: Broker[]; close(): Promise<void> }> {
  const { size, longLived, configure = (settings) => settings, formatWith = [] } = options;
  const java = ["-Xmx1g", ...longLived ? [] : quickStartFlags, "-cp", (await kafkaJars()).join(delimiter)];
  const scratch = scratchFolder("kafka");
  const [controller, ...ports] = await freePorts(0, longLived ? 9092 : 0, ...Array(size - 1).fill(0));
  const clusterId = `A${randomBytes(15).toString("hex").slice(0, 20)}A`;

  const brokers = await Promise.all(ports.map(async (port, index): Promise<Broker> => {
    const id = index + 1;
    const folder = join(scratch.path, `node-${id}`);
    const file = join(folder, "server.properties");
    mkdirSync(folder);
    const settings = configure({ ...settingsOf(id, size, port, controller), "log.dirs": join(folder, "data") });
    writeFileSync(file, Object.entries(settings).map(([name, value]) => `${name}=${value}\n`).join(""));
    const format = ["kafka.tools.StorageTool", "format", "-t", clusterId, "-c", file, ...formatWith];
    await runTool("java", [...java, ...format], folder);

    let daemon: Daemon;
    let starts = 0;
    const start = async (): Promise<void> => {
      starts++;
      const log = (): string => readFileSync(join(folder, "server.log"), "utf8");
      daemon = await startDaemon({
        name: `Kafka node ${id}`,
        command: "java",
        args: [...java, `-Djava.io.tmpdir=${folder}`, "kafka.Kafka", file],
        folder,
        isReady: () => Promise.resolve(log().split("Kafka Server started").length > starts),
      });
    };
    await start();
    return { id, address: `${loopback}:${port}`, start, stop: (signal) => daemon.end(signal) };
  }));
  return { brokers, close: () => Promise.all(brokers.map((broker) => broker.stop("SIGKILL"))).then(scratch.remove) };
}

function settingsOf(id: number, size: number, port: number, controller: number): Settings {
  const plain = `PLAINTEXT://${loopback}:${port}`;
  return {
    "node.id": id,
    "process.roles": id === 1 ? "broker,controller" : "broker",
    "listeners": id === 1 ? `${plain},CONTROLLER://${loopback}:${controller}` : plain,
    "advertised.listeners": plain,
    "inter.broker.listener.name": "PLAINTEXT",
    "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT",
    "controller.listener.names": "CONTROLLER",
    "controller.quorum.voters": `1@${loopback}:${controller}`,
    "offsets.topic.replication.factor": size,
    "offsets.topic.num.partitions": 2,
    "transaction.state.log.replication.factor": size,
    "transaction.state.log.min.isr": 1,
    "transaction.state.log.num.partitions": 2,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 500,
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 500,
    "log.cleaner.backoff.ms": 200,
    "log.cleaner.dedupe.buffer.size": 8_000_000,
    "log.initial.task.delay.ms": 0,
    // Tests write old timestamps, which must not make a segment expire.
    "log.retention.ms": -1,
  };
}
