import { peerService } from "../peer_service.ts";

const akkaModules = ["stream", "persistence", "persistence-query", "cluster-tools", "serialization-jackson"];
// Akka's own Jackson is too old for Java records.
const jacksonModules = [
  "core:jackson-core",
  "core:jackson-annotations",
  "core:jackson-databind",
  "module:jackson-module-scala_2.13",
  "module:jackson-module-parameter-names",
  "dataformat:jackson-dataformat-cbor",
  "datatype:jackson-datatype-jdk8",
  "datatype:jackson-datatype-jsr310",
];

export default peerService("akka", "akka", [
  "com.typesafe.akka:akka-persistence-cassandra_2.13:0.106",
  "org.scala-lang:scala-library:2.13.15",
  ...akkaModules.map((name) => `com.typesafe.akka:akka-${name}_2.13:2.6.17`),
  ...jacksonModules.map((name) => `com.fasterxml.jackson.${name}:2.17.3`),
]);
