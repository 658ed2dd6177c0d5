import { once } from "node:events";
import { connect, createServer } from "node:net";
import * as Effect from "effect/Effect";
import { Pipeline, Source } from "../../../mod.ts";
import * as Postgres from "../../../connectors/postgres/mod.ts";
import { withLogs } from "../../support/pipelines.ts";

/** A run without checkpoints. */
export const writing = (url, values, sink) =>
  Pipeline.run(Pipeline.from(values).pipe(Pipeline.to(sink), Pipeline.provide(Postgres.layer({ url }))));

export const write = (url, values, sink) => Effect.runPromise(writing(url, values, sink));

/** A named run over the numbers below `count`, with a checkpoint after each. It gives the summary or the error. */
export async function runNamed(url, count, sink, options = {}) {
  const numbers = Source.make({
    name: "numbers",
    async *read(_split, from) {
      for (let n = from ?? 0; n < count; n++) yield { values: [n], position: n + 1 };
    },
  });
  const job = Pipeline.from(numbers).pipe(
    Pipeline.to(sink),
    Pipeline.provide(Postgres.layer({ url })),
    Pipeline.provide(Postgres.checkpoints({ url })),
  );
  const run = Pipeline.run(job, { name: "run", checkpointEveryMs: 0, ...options });
  return (await withLogs(Effect.catch(run, Effect.succeed))).result;
}

/** A relay to the server. `onSend` sees what a client sends, and may answer "lose answer" or "stall". */
export async function withRelay({ url, host, port }, onSend, body) {
  const sockets = [];
  const relay = createServer((client) => {
    const server = connect(port, host);
    let fate;
    let sent = "";
    for (const socket of [client, server]) sockets.push(socket.setNoDelay(true).on("error", () => {}));
    client.on("data", (bytes) => {
      fate ??= onSend(bytes.toString("latin1"), sent);
      sent += bytes.toString("latin1");
      if (fate !== "stall") server.write(bytes);
    });
    server.on("data", (bytes) => fate === "lose answer" ? client.destroy() : client.write(bytes));
    client.on("close", () => server.destroy());
    server.on("close", () => client.end());
  }).listen(0, host);
  await once(relay, "listening");
  try {
    await body(`${url.replace(`:${port}/`, `:${relay.address().port}/`)}?sslmode=disable`);
  } finally {
    for (const socket of sockets) socket.destroy();
    relay.close();
  }
}
