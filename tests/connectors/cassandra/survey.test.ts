import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import { scheme } from "../../../connectors/cassandra/url.ts";
import { cassandraTest } from "../../services/mod.ts";
import { createJournal, history, insertRows } from "./journal_rows.ts";

cassandraTest("a survey finds the partition size and the faults that events do not show", async (fixture) => {
  const { client, keyspace, host, port } = fixture;
  const { survey, layer } = scheme.source(`cassandra://${host}:${port}/${keyspace}`, { follow: false, raw: false });
  const run = () => Effect.runPromise(Effect.provide(survey, layer));
  await createJournal(fixture);
  await insertRows(fixture, history("short", 1, 3, 7));
  assert.equal((await run()).facts.partitionSize, "at least 3");
  await insertRows(fixture, history("long", 1, 16, 7));
  const { facts, faults } = await run();
  assert.deepEqual([facts.generation, facts.partitionSize, faults], ["G7", 7, []]);

  await insertRows(fixture, [
    ...history("skips", 1, 7, 7),
    ...history("skips", 8, 15).map((row) => ({ ...row, partition: 2 })),
    { id: "hollow", sequenceNr: 1, payload: null },
  ]);
  await client.execute(`INSERT INTO ${keyspace}.metadata (persistence_id, deleted_to) VALUES ('long', 3)`);
  assert.deepEqual((await run()).faults.map(({ kind, count, examples }) => [kind, count, examples.toSorted()[0]]), [
    ["skipped partitions", 1, '"skips", partition 1'],
    ["rows below deleted_to", 3, '"long", sequence number 1'],
    ["damaged rows", 1, '"hollow", sequence number 1: The row has no event or no serializer id'],
  ]);
});
