// Appends an event to the Akka peer's log now and then, and times it from there to the sink.
import { Pipeline } from "tailrace";
import * as Eventuate from "tailrace/eventuate";
import { startLocation } from "../../tests/connectors/eventuate/akka/location.ts";

const WARM_UP = 50;
const location = await startLocation(["source", 0]);
const appending = setInterval(location.append, 20);
const delays = await Pipeline.collectPromise(
  Pipeline.from(Eventuate.eventStream({ id: "bench", host: "127.0.0.1", port: location.port, logName: "default" }))
    .pipe(
      Pipeline.map((event) => Date.now() - event.systemTimestamp),
      Pipeline.take(WARM_UP + 300),
    ),
);
clearInterval(appending);
await location.kill();
console.log(JSON.stringify(delays.slice(WARM_UP).sort((a, b) => a - b)));
