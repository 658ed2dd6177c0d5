import { basename } from "node:path";
import { compileJava, resolveJars } from "../../tests/services/jvm.ts";
import { inRepository } from "../job.ts";

const artifacts = [
  "org.apache.kafka:kafka-clients:4.4.0",
  "com.fasterxml.jackson.core:jackson-databind:2.18.2",
  "com.google.protobuf:protobuf-java:3.25.5",
  "org.postgresql:postgresql:42.7.4",
  "org.slf4j:slf4j-nop:1.7.36",
];

/** The command that runs a Java source file of the repository, which reads the reference topic with `Deposits`. */
export async function javaConsumer(path: string): Promise<string[]> {
  const main = basename(path, ".java");
  const sources = [path, "bench/kafka/Deposits.java"].map(inRepository);
  return ["java", "-cp", await compileJava(main, sources, await resolveJars("kafka-peers", artifacts)), main];
}
