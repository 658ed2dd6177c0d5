import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as Effect from "effect/Effect";
import * as Schema from "effect/Schema";
import * as Cassandra from "../../../connectors/cassandra/mod.ts";
import { encodeEvent } from "../../../connectors/eventuate/event/codec.ts";
import * as Eventuate from "../../../connectors/eventuate/mod.ts";
import { Pipeline } from "../../../mod.ts";
import { checkSource } from "../../../testing/mod.ts";
import { cassandraTest, runCli, scratchFolder } from "../../services/mod.ts";
import { range } from "../../support/pipelines.ts";
import { ownLog, sqliteLog } from "./support.ts";

function cassandraLog({ host, port, keyspace, client }, logId, partitionSize = 10) {
  const layer = Cassandra.layer({ contactPoints: [host], port });
  const batch = (options) => Eventuate.eventBatch(logId, { keyspace, ...options });
  /** Writes a row as a location of Eventuate would. */
  const insert = (n, bytes) => {
    const place = { processId: logId, localLogId: logId, localSequenceNr: n, vectorTimestamp: { [logId]: n } };
    const payload = { serializerId: 20, manifest: "", raw: Buffer.from(`jvm-${n}`) };
    bytes ??= encodeEvent({
      ...place,
      ...payload,
      emitterId: "e",
      customDestinationAggregateIds: [],
      systemTimestamp: 1,
    });
    const text = `INSERT INTO ${keyspace}.log_${logId} (partition_nr, sequence_nr, event) VALUES (?, ?, ?)`;
    return client.execute(text, [Math.floor((n - 1) / partitionSize), n, Buffer.from(bytes)], { prepare: true });
  };
  const log = ownLog({ store: "cassandra", logId, keyspace, partitionSize }, batch({ ordered: true }), layer);
  const collect = (source) => Pipeline.collectPromise(Pipeline.from(source).pipe(Pipeline.provide(layer)));
  return { ...log, layer, batch, insert, collect };
}

const numbers = (events) => events.map((event) => event.localSequenceNr);

cassandraTest(
  "a batch crosses gaps and empty partitions, and a writer goes on after foreign events",
  async (cassandra) => {
    const log = cassandraLog(cassandra, "A_default");
    await log.write(range(25).map((n) => ({ payload: `own-${n}` })));
    for (const n of [31, 32, 95]) await log.insert(n);
    await log.write([{ payload: "last" }]);
    const all = [...range(25).map((n) => n + 1), 31, 32, 95, 96];
    assert.deepEqual(numbers(await log.read()), all);
    assert.deepEqual(
      numbers(await log.collect(log.batch({ fromSequenceNr: 20 }))).sort((a, b) => a - b),
      all.slice(19),
    );
    await checkSource({
      source: Pipeline.from(log.batch()).pipe(Pipeline.provide(log.layer)),
      expected: await log.read(),
    });

    await assert.rejects(
      log.collect(Eventuate.eventBatch("B", { keyspace: cassandra.keyspace })),
      /no log "B"\n.*Its logs are a_default$/s,
    );
    await assert.rejects(cassandraLog(cassandra, "A_default", 50).write([]), /partitions are not of 50/);
    await log.insert(97, [0x0a, 0x7f]);
    await assert.rejects(log.read(), /Invalid DurableEvent[^]*log A_default, sequence number 97/);
  },
);

cassandraTest("a second writer is noticed, and its event is left as it is", async (cassandra) => {
  const log = cassandraLog(cassandra, "A_default");
  await log.write([{ payload: "first" }]);
  const racing = Pipeline.from([{ payload: "ours" }]).pipe(Pipeline.tap(() => log.insert(2)));
  await assert.rejects(log.write(racing), /has written event 2/);
  assert.deepEqual((await log.read()).map(({ payload }) => payload), ["first", "jvm-2"]);
});

cassandraTest("a copy keeps identities, and a processed event follows its cause", async (cassandra) => {
  const { path, remove } = scratchFolder("logs");
  try {
    const source = cassandraLog(cassandra, "A_default");
    await source.write(range(12).map((n) => ({ payload: { n }, manifest: "shop.Counted" })));
    const from = `eventuate+cassandra://${cassandra.host}:${cassandra.port}/${cassandra.keyspace}/A_default`;
    for (const _ of range(2)) assert.equal((await runCli(["copy", from, `eventuate+sqlite:${path}/db?log=B`])).code, 0);
    const [copies, originals] = [await sqliteLog(`${path}/db`, "B").read(), await source.read()];
    const printed = (events) => events.map(({ raw: _, ...event }) => ({ ...event, localLogId: "B" }));
    assert.deepEqual(printed(copies), printed(originals));
    await assert.rejects(sqliteLog(`${path}/db`, "C").write(originals.toReversed()), /needs them in order/);
    assert.match((await runCli(["copy", from, `sqlite:${path}/journal`])).stderr, /no persistence id/);

    const processed = sqliteLog(`${path}/db`, "P");
    await processed.write(source.events.pipe(
      Pipeline.decode({ "shop.Counted": Schema.Struct({ n: Schema.Number }) }),
      Pipeline.filter(({ payload }) => payload.n === 4),
      Pipeline.map((event) => ({ ...event, payload: { n: 40 } })),
    ));
    const [{ payload, processId, vectorTimestamp }] = await processed.read();
    assert.deepEqual([payload, processId, vectorTimestamp], [{ n: 40 }, "P", { A_default: 5, P: 1 }]);
  } finally {
    remove();
  }
});

cassandraTest("a log in Cassandra is served across its partitions", async (cassandra) => {
  const log = cassandraLog(cassandra, "A_default");
  await log.write(range(35).map((n) => ({ payload: n })));
  const { port, close } = await log.serve();
  const stream = Eventuate.eventStream({ id: "test", host: "127.0.0.1", port, follow: false });
  assert.deepEqual((await Pipeline.collectPromise(stream).finally(close)).map(({ payload }) => payload), range(35));
});

cassandraTest("a checkpoint that is older than the log is refused", async ({ host, port, keyspace }) => {
  const open = Eventuate.log({ store: "cassandra", logId: "A", keyspace }).open({ untouched: false });
  const resuming = Effect.gen(function* () {
    const writer = yield* open;
    const older = yield* writer.prepare({ last: false });
    yield* writer.write([{ payload: "a" }]);
    yield* writer.commit(yield* writer.prepare({ last: false }));
    yield* (yield* open).start(older);
  });
  const layer = Cassandra.layer({ contactPoints: [host], port });
  await assert.rejects(Effect.runPromise(Effect.scoped(Effect.provide(resuming, layer))), /ahead of the checkpoint/);
  await assert.rejects(cassandraLog({ host, port, keyspace }, "a").write([]), /made with the id A/);
});
