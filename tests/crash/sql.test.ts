import { killTests } from "./kills.ts";

killTests([
  // A table or a transaction keeps the checkpoint itself, whichever store the run is given.
  { sink: "a SQLite table", store: "SQLite" },
  { sink: "a SQLite journal", store: "SQLite" },
  { sink: "a PostgreSQL table", store: "PostgreSQL" },
  { sink: "a PostgreSQL transaction", store: "PostgreSQL" },
]);
