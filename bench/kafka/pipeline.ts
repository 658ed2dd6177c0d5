import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import * as Schema from "effect/Schema";
import { Pipeline, Sink } from "tailrace";
import * as Files from "tailrace/files";
import * as Kafka from "tailrace/kafka";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number });

/** Takes at most 200,000 events a second, so that the source has to wait. */
const slowSink = Sink.make<unknown>({ name: "slow", write: (values) => sleep(values.length / 200) });

const deposits = Pipeline.from(Kafka.eventStream({ topics: [process.env.BENCH_TOPIC!], follow: false })).pipe(
  Pipeline.decode({ "bank.Deposited": Deposited }),
);

export default (process.env.BENCH_SLOW ? deposits.pipe(Pipeline.branch(Pipeline.to(slowSink))) : deposits).pipe(
  Pipeline.keyBy((e) => e.event.account),
  process.env.BENCH_COMBINE ? Pipeline.sum((e) => e.event.amount) : Pipeline.fold(0, (sum, e) => sum + e.event.amount),
  Pipeline.to(Files.stdout()),
  Pipeline.provide(Kafka.layer({ brokers: [process.env.BENCH_BROKER!] })),
);
