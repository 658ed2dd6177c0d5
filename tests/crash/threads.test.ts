import { killTests } from "./kills.ts";

killTests([
  { sink: "NDJSON", store: "SQLite", run: { copies: 2 } },
  { sink: "a PostgreSQL table", store: "PostgreSQL", run: { copies: 2 } },
]);
