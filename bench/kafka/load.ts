import { type NewEvent, Pipeline } from "tailrace";
import * as Kafka from "tailrace/kafka";
import { addressOf, kafka } from "../../tests/services/mod.ts";
import { depositAt, EVENTS_PER_ID } from "../reference.ts";

/** Raise it when the data changes, so that a running broker's copy is not reused. */
const DATA_VERSION = 1;

function* deposits(events: number): Iterable<NewEvent> {
  for (let index = 0; index < events; index++) {
    const event = depositAt(index);
    const place = { persistenceId: `Account|${event.account}`, sequenceNr: index % EVENTS_PER_ID + 1 };
    yield { ...place, event, manifest: "bank.Deposited" };
  }
}

/** The variables that tell a contender where the reference topic of this size is. */
export async function topicEnv(events: number): Promise<Record<string, string>> {
  const { brokers } = await addressOf(kafka);
  return { BENCH_BROKER: brokers[0], BENCH_TOPIC: await loadTopic(brokers, events), BENCH_EVENTS: `${events}` };
}

/** Gives a topic with the reference events in four partitions, which is loaded once for each broker. */
export async function loadTopic(brokers: string[], events: number): Promise<string> {
  const topic = `bench_v${DATA_VERSION}_${events}`;
  const marker = `${topic}_loaded`;
  const layer = Pipeline.provide(Kafka.layer({ brokers }));
  const marks = Pipeline.from(Kafka.records({ topics: [marker] })).pipe(layer);
  if ((await Pipeline.collectPromise(marks).catch(() => [])).length > 0) return topic;
  console.error(`Loading ${events.toLocaleString("en")} events into ${topic}`);
  const guarantee = "at-least-once";
  await Pipeline.runPromise(
    Pipeline.from(deposits(events)).pipe(Pipeline.to(Kafka.events({ topic, partitions: 4, guarantee })), layer),
  );
  await Pipeline.runPromise(Pipeline.from([true]).pipe(Pipeline.to(Kafka.topic({ topic: marker, guarantee })), layer));
  return topic;
}
