import process from "node:process";
import { Pipeline } from "tailrace";
import * as Eventuate from "tailrace/eventuate";

const { BENCH_PORT, BENCH_MOST } = process.env;
const endpoint = { id: "bench", host: "127.0.0.1", port: Number(BENCH_PORT), logName: "default" };
const maxEventsPerRead = BENCH_MOST ? Number(BENCH_MOST) : undefined;

export default Pipeline.from(Eventuate.eventStream({ ...endpoint, follow: false, maxEventsPerRead })).pipe(
  Pipeline.sum(({ payload }) => Number(String(payload).slice("event-".length))),
);
