// A member that prints each record, and hangs in its sink from the given offset on.
import process from "node:process";
import * as Kafka from "../../../../connectors/kafka/mod.ts";
import { Pipeline } from "../../../../mod.ts";

const { brokers, hangAt, ...options } = JSON.parse(process.argv[2]);

await Pipeline.runPromise(
  Pipeline.from(Kafka.records(options)).pipe(
    Pipeline.forEach(({ offset }) => {
      console.log(offset < hangAt ? offset : "hanging");
      if (offset >= hangAt) return new Promise(() => {});
    }),
    Pipeline.provide(Kafka.layer({ brokers })),
  ),
);
