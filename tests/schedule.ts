// Which test files run where, and in what order, so that the whole suite fits into a quarter of an hour on two cores.
import type { Runtime } from "./services/test_file.ts";

/** These spend their time on servers and restarts, and take the same paths as quicker tests that also run on Bun. */
const SLOW = [
  "cli/checkpoints",
  "cli/inspect.test",
  "cli/kafka",
  "conformance/sources",
  "conformance/threads",
  "connectors/cassandra/akka",
  "connectors/cassandra/checkpoints",
  "connectors/cassandra/duplicates",
  "connectors/cassandra/event_table",
  "connectors/cassandra/failures",
  "connectors/cassandra/generations",
  "connectors/cassandra/in_tasks",
  "connectors/cassandra/sink",
  "connectors/cassandra/tags",
  "connectors/eventuate/akka/stream",
  "connectors/kafka/formats",
  "connectors/kafka/group/members",
  "connectors/kafka/group/outages",
  "connectors/kafka/jvm",
  "crash/cassandra",
  "crash/eventuate",
  "crash/kafka",
  "crash/outage",
  "crash/sql",
  "crash/threads",
  "formats/sinks",
  "formats/sources",
  "runners/spark/crashes",
  "runners/spark/parquet",
  "runners/spark/results",
  "runners/spark/spark_submit",
  "services/",
  "sql/narrowing",
  "xml/runtime",
];
/** The first drives every runtime by itself, and the second reads the source without running it. */
const ONCE = ["install/", "project/"];

const isIn = (file: string, prefixes: ReadonlyArray<string>): boolean =>
  prefixes.some((prefix) => file.startsWith(`./tests/${prefix}`));

/** Spark's two cores serve one file at a time, so its files are spread over the run, which ends with quick ones. */
export function schedule(files: string[], bun: "none" | "most" | "all"): Array<{ file: string; runtime: Runtime }> {
  const runs = files.flatMap((file) => {
    const onBun = bun !== "none" && !isIn(file, bun === "all" ? ONCE : [...ONCE, ...SLOW]);
    return (onBun ? ["deno", "bun"] as const : ["deno"] as const).map((runtime) => ({ file, runtime }));
  });
  const spark = runs.filter(({ file }) => isIn(file, ["runners/spark/"]));
  const ordered = runs.filter((run) => !spark.includes(run));
  const gap = Math.floor(ordered.length * 0.8 / (spark.length + 1));
  spark.forEach((run, index) => ordered.splice((index + 1) * gap, 0, run));
  return ordered;
}
