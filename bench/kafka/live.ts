// Follows a new topic while another process writes to it, and then while nothing happens.
import { spawn } from "node:child_process";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import * as Schema from "effect/Schema";
import { Pipeline } from "tailrace";
import * as Kafka from "tailrace/kafka";
import { createTopic } from "../../tests/services/mod.ts";
import { script } from "../job.ts";

const PER_SECOND = 10_000;
const WARM_UP = 2 * PER_SECOND;
const TOTAL = WARM_UP + 8 * PER_SECOND;
const IDLE_MS = 5000;

const brokers = [process.env.BENCH_BROKER!];
const topic = await createTopic(brokers, 4);
const delays: number[] = [];
const [stop, arrived] = [new AbortController(), Promise.withResolvers<void>()];

const running = Pipeline.runPromise(
  Pipeline.from(Kafka.eventStream({ topics: [topic], from: "start" })).pipe(
    Pipeline.decode({ Sent: Schema.Struct({ at: Schema.Number }) }),
    Pipeline.forEach(({ event }) => void (delays.push(Date.now() - event.at) === TOTAL && arrived.resolve())),
    Pipeline.provide(Kafka.layer({ brokers })),
  ),
  { stop: stop.signal },
);
const [program, ...args] = script("bench/kafka/live_producer.ts", brokers[0], topic, `${TOTAL}`, `${PER_SECOND}`);
spawn(program, args, { stdio: "inherit" });
await Promise.race([arrived.promise, running]);

await sleep(2000);
const before = process.cpuUsage();
await sleep(IDLE_MS);
const { user, system } = process.cpuUsage(before);
stop.abort();
await running;

const sorted = delays.slice(WARM_UP).sort((a, b) => a - b);
const [p50, p99] = [0.5, 0.99].map((share) => sorted[Math.floor(sorted.length * share)]);
console.log(JSON.stringify({ missing: TOTAL - delays.length, p50, p99, idlePercent: (user + system) / IDLE_MS / 10 }));
