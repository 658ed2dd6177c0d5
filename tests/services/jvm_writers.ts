import { Buffer } from "node:buffer";
import { execFile } from "node:child_process";
import { readFile, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { cached } from "./cache.ts";
import { runTool } from "./daemon.ts";
import { jvmTools, quickStartFlags, resolveJars } from "./jvm.ts";
import type { Service } from "./service.ts";

/** A value that a JVM serialized, and the JSON that it should read as. That is empty where it must be refused. */
export interface WrittenValue {
  readonly name: string;
  readonly bytes: Uint8Array;
  readonly json: string;
}

/** For `serviceTest`: the writers need a JVM and Maven, but no server. */
export const jvmWriters: Service = {
  name: "a JVM writer",
  tools: jvmTools,
  start: () => Promise.resolve({ address: null, close: () => Promise.resolve() }),
};

/** The values of writers/JavaValues.java. */
export function javaValues(): Promise<WrittenValue[]> {
  return written("JavaValues.java", "jdk", (source) => Promise.resolve(["-Dfile.encoding=UTF-8", "-Xss16m", source]));
}

/** The values of writers/ScalaValues.scala, as one release of Scala writes them. */
export function scalaValues(release: string): Promise<WrittenValue[]> {
  return written("ScalaValues.scala", release, async (source, folder) => {
    const jars = (await resolveJars(`scala-${release}`, [`org.scala-lang:scala-compiler:${release}`])).join(delimiter);
    const compiler = ["-Xss8m", "-cp", jars, "scala.tools.nsc.Main", "-usejavacp", "-nowarn"];
    await runTool("java", [...quickStartFlags, ...compiler, "-d", folder, source], folder);
    return ["-cp", folder + delimiter + jars, "ScalaValues"];
  });
}

/** Runs a writer once for each content of its source. `prepare` gives the arguments for `java`. */
async function written(
  file: string,
  release: string,
  prepare: (source: string, folder: string) => Promise<string[]>,
): Promise<WrittenValue[]> {
  const source = fileURLToPath(new URL(`writers/${file}`, import.meta.url));
  const folder = await cached(`values-${release}`, await readFile(source, "utf8"), async (draft) => {
    const args = [...quickStartFlags, ...await prepare(source, draft)];
    const { stdout } = await promisify(execFile)("java", args, { maxBuffer: 2 ** 26 });
    await writeFile(join(draft, "values.tsv"), stdout);
  });
  return (await readFile(join(folder, "values.tsv"), "utf8")).split("\n").slice(0, -1).map((line) => {
    const [name, base64, json] = line.split("\t");
    return { name, bytes: new Uint8Array(Buffer.from(base64, "base64")), json };
  });
}
