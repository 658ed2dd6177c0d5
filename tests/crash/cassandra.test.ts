import { killTests } from "./kills.ts";

killTests([
  { sink: "a Cassandra table", store: "Cassandra" },
  { sink: "a Cassandra journal", store: "SQLite" },
]);
