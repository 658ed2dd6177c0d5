import { killTests } from "./kills.ts";

killTests([
  { sink: "NDJSON", store: "SQLite" },
  { sink: "gzipped CSV", store: "PostgreSQL" },
  { sink: "Parquet", store: "SQLite" },
  { sink: "a function", store: "SQLite" },
]);
