import { conformsTest } from "./sink_checks.ts";

// Sinks run in the coordinator on either runner, so one of each way to commit stands for all.
for (const name of ["NDJSON", "a SQLite table"]) conformsTest(name, { copies: 2 });
