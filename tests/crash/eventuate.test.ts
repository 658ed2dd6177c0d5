import { killTests } from "./kills.ts";

killTests([
  { sink: "an Eventuate log in SQLite", store: "SQLite" },
  { sink: "an Eventuate log in Cassandra", store: "SQLite" },
]);
