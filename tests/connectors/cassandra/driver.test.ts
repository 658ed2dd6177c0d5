import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as fc from "fast-check";
import { connect } from "../../../connectors/cassandra/driver.ts";
import { settingsOf } from "../../../connectors/cassandra/settings.ts";
import { cassandraTest } from "../../services/mod.ts";

cassandraTest("rows decoded directly equal the driver's, and are decoded directly", async (fixture) => {
  const { client, keyspace, host, port } = fixture;
  await client.execute(`CREATE TABLE ${keyspace}.cells (
    k int, n int, t text, l bigint, i int, b blob, u uuid, s set<text>, f boolean, PRIMARY KEY (k, n))`);
  const cells = fc.tuple(
    ...[
      fc.oneof(fc.constantFrom("", "ab", "bb", "aa"), fc.string({ unit: "grapheme" })),
      fc.oneof(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.bigInt(-(2n ** 33n), 2n ** 33n)),
      fc.integer(),
      fc.uint8Array({ maxLength: 2_000, size: "max" }),
      fc.uint8Array({ minLength: 16, maxLength: 16 }),
      fc.array(fc.string()),
      fc.boolean(),
    ].map((cell) => fc.option(cell)),
  );
  const settings = settingsOf({ contactPoints: [host], port });
  const [direct, plain] = await Promise.all([connect(settings), connect(settings, { plainRows: true })]);
  try {
    const text = `INSERT INTO ${keyspace}.cells (k, n, t, l, i, b, u, s, f) VALUES (0, ?, ?, ?, ?, ?, ?, ?, ?)`;
    const samples = await fc.sample(cells, { seed: 7, numRuns: 300 });
    await Promise.all(samples.map((values, n) => direct.execute({ text, values: [n, ...values] })));
    const select = { text: `SELECT t, l, i, b, u, s, f FROM ${keyspace}.cells` };
    const { rows } = await direct.execute(select);
    assert.deepEqual(rows, (await plain.execute(select)).rows);
    assert.deepEqual(rows.map(([t, l]) => [t, String(l)]), samples.map(([t, l]) => [t, String(l)]));
    assert.ok(Buffer.isBuffer((await client.execute(`SELECT b FROM ${keyspace}.cells`)).rows.find((row) => row.b).b));

    // Only the driver's own decoding keys cells by name, and so cannot tell two columns of one name apart.
    const clash = { text: `SELECT k AS same, n AS same FROM ${keyspace}.cells WHERE k = 0 AND n = 5` };
    assert.deepEqual((await plain.execute(clash)).rows, [[5, 5]]);
    assert.deepEqual((await direct.execute(clash)).rows, [[0, 5]], "the driver's internals have moved");
  } finally {
    await Promise.all([direct.close(), plain.close()]);
  }
});
