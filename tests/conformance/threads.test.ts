import { conformsTest } from "./sink_checks.ts";

// Sinks run in the coordinator on either runner, so one stands for all. The crash suite has the other way to commit.
conformsTest("NDJSON", { copies: 2 });
