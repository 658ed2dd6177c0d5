import { delimiter } from "node:path";
import { jvmTools, resolveJars } from "../services/jvm.ts";
import type { Service } from "../services/service.ts";

/** For `serviceTest`: the runtime needs a JVM and Maven, but no server. */
export const streamsRuntime: Service = {
  name: "the streams runtime",
  tools: jvmTools,
  start: () => Promise.resolve({ address: null, close: () => Promise.resolve() }),
};

/** The arguments of `java` that start the `streams` runtime. The definition's path comes after them. */
export async function streamsArguments(): Promise<string[]> {
  const jars = await resolveJars("streams", ["de.sfb876:streams-runtime:1.0.10", "de.sfb876:streams-core:1.0.10"]);
  return ["-Dfile.encoding=UTF-8", "-cp", jars.join(delimiter), "stream.run"];
}
