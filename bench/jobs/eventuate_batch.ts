import { Pipeline } from "tailrace";
import * as Cassandra from "tailrace/cassandra";
import * as Eventuate from "tailrace/eventuate";
import { onJournal } from "../cassandra/contest.ts";
import { inRepository, type Job, script } from "../job.ts";

export default {
  title: "Balances from an Eventuate log in Cassandra",
  events: 2_000_000,
  async prepare(events) {
    const { plain: journal, check } = await onJournal(events);
    const { BENCH_KEYSPACE: keyspace, BENCH_NODE: node } = journal.env;
    const layer = Pipeline.provide(Cassandra.layer({ contactPoints: [node] }));
    const last = Pipeline.from(Eventuate.eventBatch("bench", { keyspace, fromSequenceNr: events })).pipe(layer);
    if ((await Pipeline.collectPromise(last).catch(() => [])).length === 0) {
      const log = Eventuate.log({ store: "cassandra", logId: "bench", keyspace });
      await Pipeline.runPromise(Pipeline.from(Cassandra.eventTable({ keyspace })).pipe(Pipeline.to(log), layer));
    }
    const command = script("cli/main.ts", "run", inRepository("bench/eventuate/batch.ts"));
    return { contenders: [{ ...journal, name: "eventBatch", command }, { ...journal, name: "eventTable" }], check };
  },
} satisfies Job;
