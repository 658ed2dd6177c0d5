import { readdir, readFile, writeFile } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { cached } from "./cache.ts";
import { runTool } from "./daemon.ts";

/** The programs that fetching and running a JVM server takes. */
export const jvmTools = ["java", "mvn"];

/** Flags that trade peak speed for a short start and little CPU. */
export const quickStartFlags = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"];

/** The paths of the jars of `artifacts` (`group:artifact:version`) and of all they depend on. */
export async function resolveJars(name: string, artifacts: string[]): Promise<string[]> {
  const folder = await cached(name, artifacts, async (draft) => {
    console.error(`Fetching ${name} with Maven (first run only)`);
    await writeFile(join(draft, "pom.xml"), pom(artifacts));
    const goal = ["dependency:copy-dependencies", "-DincludeScope=runtime", "-Dmdep.prependGroupId=true"];
    await runTool("mvn", ["--batch-mode", "--quiet", ...goal, `-DoutputDirectory=${draft}`], draft);
  });
  return (await readdir(folder)).filter((file) => file.endsWith(".jar")).sort().map((file) => join(folder, file));
}

/** Compiles Java sources against `jars`, once per content, and gives the class path that runs them. */
export async function compileJava(name: string, sources: string[], jars: string[]): Promise<string> {
  const texts = await Promise.all(sources.map((source) => readFile(source, "utf8")));
  const classes = await cached(name, [texts, jars], async (draft) => {
    const flags = ["-encoding", "UTF-8", "-parameters", "-proc:none", "-cp", jars.join(delimiter), "-d", draft];
    await runTool("javac", [...flags, ...sources], draft);
  });
  return [classes, ...jars].join(delimiter);
}

function pom(artifacts: string[]): string {
  const coordinates = (artifact: string): string => {
    const [group, name, version] = artifact.split(":");
    return `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version>`;
  };
  const dependencies = artifacts.map((artifact) => `<dependency>${coordinates(artifact)}</dependency>`);
  return `<project><modelVersion>4.0.0</modelVersion>${coordinates("tailrace:test-server:1")}
<dependencies>${dependencies.join("\n")}</dependencies></project>`;
}
