import { killTests } from "./kills.ts";

killTests([
  { sink: "a Kafka event topic", store: "SQLite" },
  { sink: "a Kafka journal", store: "SQLite" },
]);
