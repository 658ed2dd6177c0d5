import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { accepts, freePorts, loopback, scratchFolder, startDaemon } from "./daemon.ts";
import { compileJava, jvmTools, quickStartFlags, resolveJars } from "./jvm.ts";
import type { Service } from "./service.ts";

/** Runs PekkoPeer.java on `artifacts`. Pekko is a fork of Akka, so the source needs only another root package. */
export function peerService(name: string, rootPackage: string, artifacts: string[]): Service<{ url: string }> {
  return {
    name,
    tools: [...jvmTools, "javac"],
    async start() {
      const jars = await resolveJars(name, artifacts);
      const scratch = scratchFolder(name);
      const source = join(scratch.path, "PekkoPeer.java");
      const text = await readFile(new URL("servers/PekkoPeer.java", import.meta.url), "utf8");
      await writeFile(source, text.replaceAll("org.apache.pekko", rootPackage));
      const classPath = await compileJava(`${name}-peer`, [source], jars);
      const [port] = await freePorts(0);
      const daemon = await startDaemon({
        name: `The ${name} peer`,
        command: "java",
        args: ["-Xmx1g", ...quickStartFlags, "-cp", classPath, "bank.PekkoPeer", String(port)],
        folder: scratch.path,
        isReady: () => accepts(port),
      });
      return {
        address: { url: `http://${loopback}:${port}` },
        close: () => daemon.end("SIGKILL").then(scratch.remove),
      };
    },
  };
}
