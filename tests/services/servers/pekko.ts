import { fileURLToPath } from "node:url";
import { accepts, freePorts, loopback, scratchFolder, startDaemon } from "../daemon.ts";
import { compileJava, jvmTools, quickStartFlags, resolveJars } from "../jvm.ts";
import type { Service } from "../service.ts";

const pekko: Service<{ url: string }> = {
  name: "pekko",
  tools: [...jvmTools, "javac"],
  async start() {
    const jars = await resolveJars("pekko", [
      "org.apache.pekko:pekko-persistence-cassandra_2.13:1.1.0",
      "org.apache.pekko:pekko-serialization-jackson_2.13:1.1.3",
    ]);
    const source = fileURLToPath(new URL("PekkoPeer.java", import.meta.url));
    const classPath = await compileJava("pekko-peer", [source], jars);
    const [port] = await freePorts(0);
    const scratch = scratchFolder("pekko");
    const daemon = await startDaemon({
      name: "The Pekko peer",
      command: "java",
      args: ["-Xmx1g", ...quickStartFlags, "-cp", classPath, "bank.PekkoPeer", String(port)],
      folder: scratch.path,
      isReady: () => accepts(port),
    });
    return { address: { url: `http://${loopback}:${port}` }, close: () => daemon.end("SIGKILL").then(scratch.remove) };
  },
};
export default pekko;
