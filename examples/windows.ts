// Prints the deposits of each account for each minute, as the minutes end.
import { Schema } from "effect";
import { Pipeline } from "tailrace";
import * as Kafka from "tailrace/kafka";

const Deposited = Schema.Struct({ account: Schema.String, amount: Schema.Number, at: Schema.Number });

export default Pipeline.from(Kafka.eventStream({ topics: ["events"] })).pipe(
  Pipeline.deduplicate(), // the plugin's topics can repeat an event
  Pipeline.decode({ "bank.Deposited": Deposited }),
  Pipeline.keyBy((e) => e.event.account),
  Pipeline.tumblingWindow(60_000, Pipeline.Aggregator.sum((e) => e.event.amount), { time: (e) => e.event.at }),
  Pipeline.provide(Kafka.layer({ brokers: ["127.0.0.1:9092"] })),
);
