import { killTests } from "./kills.ts";

killTests([
  { sink: "a PostgreSQL table", store: "PostgreSQL", run: { copies: 2 } },
]);
