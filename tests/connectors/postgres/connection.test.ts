import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { test } from "node:test";
import * as Effect from "effect/Effect";
import * as Stream from "effect/Stream";
import * as Postgres from "../../../connectors/postgres/mod.ts";
import { Checkpoints } from "../../../core/checkpoint.ts";
import { postgresTest, privatePostgresTest, runCli, scratchFolder } from "../../services/mod.ts";
import { failureOf, range } from "../../support/pipelines.ts";
import { deposits, writeJournal } from "../sqlite/fixtures.ts";

const withStore = (options, use) => Effect.provide(Checkpoints.use(use), Postgres.checkpoints(options));
const names = (options) => withStore(options, (store) => store.names);

postgresTest("stores that start at once share tables, whose format is checked", async ({ url, query }) => {
  await Promise.all(range(4).map(() => Effect.runPromise(names({ url }))));
  const entry = { section: "s", key: randomBytes(50_000).toString("hex"), value: "v" };
  const pages = await Effect.runPromise(withStore({ url }, (store) =>
    Effect.andThen(
      store.save("run", { expected: 0, record: "", changes: [entry] }),
      Stream.runCollect(store.entries("run", "s")),
    )));
  assert.deepEqual(pages, [[entry]]);
  await query("UPDATE tailrace_formats SET version = 2");
  assert.match((await failureOf(names({ url }))).message, /checkpoints format 2.*\n.*newer Tailrace/);
});

privatePostgresTest("TLS is checked as asked, and no failure shows the password", async (fixture) => {
  const { url, password, certificatePath: ca, server } = fixture;
  const encrypted = (options) =>
    Effect.runPromise(withStore(options, () =>
      Effect.promise(async () => {
        const sql = "SELECT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'tailrace'";
        return (await fixture.query(`${sql} ORDER BY backend_start DESC`))[0].ssl;
      })));
  assert.equal(await encrypted({ url }), true);
  assert.equal(await encrypted({ url, tls: { ca } }), true);
  assert.equal(await encrypted({ url: `${url}?sslmode=require` }), true);
  assert.equal(await encrypted({ url, host: "localhost", tls: false }), false);

  const refused = async (options, message) => {
    const error = await failureOf(names(options));
    assert.match(error.message, message);
    assert.ok(!error.message.includes(password));
  };
  await refused({ url, tls: true }, /fails the TLS check/);
  await refused({ url, host: "localhost", tls: { ca } }, /fails the TLS check/);
  await refused({ url, password: `${password}x` }, /password authentication failed.*\n.*PGPASSWORD/);
  await refused({ url: url.replace(`:${password}`, "") }, /wants a password/);
  await refused({ url, database: "absent" }, /"absent" does not exist/);
  await server.stop();
  await refused({ url }, /does not answer/);
});

postgresTest("a server without TLS is refused where TLS is required", async ({ url }) => {
  assert.match((await failureOf(names({ url: `${url}?sslmode=require` }))).message, /does not offer TLS/);
});

test("a malformed URL is refused without being shown", () => {
  for (
    const rest of ["u:se/cret@h/d", "u:1/secret@h/d", "u:1?secret@h", "u:1#secret@h", "u:secret%@h", "u:secret@h?x"]
  ) {
    assert.throws(
      () => Postgres.layer({ url: `postgres://${rest}` }),
      (error) => error.kind === "usage" && !error.message.includes("cret"),
    );
  }
});

postgresTest("copy fills a table, with the login from the environment", async (fixture) => {
  const { host, port, user, password, database, query } = fixture;
  const scratch = scratchFolder("copy");
  try {
    const path = join(scratch.path, "j.db");
    await writeJournal(path, [...deposits(3000), { persistenceId: "z", sequenceNr: 1, event: "text", metadata: "m" }]);
    const url = `postgresql://${host}:${port}/${database}`;
    const args = ["copy", `sqlite:${path}`, `${url}?table=events&key=persistenceId,sequenceNr`];
    const { code, stderr } = await runCli([...args, "--checkpoints", url, "--name", "c"], {
      env: { PGUSER: user, PGPASSWORD: password },
    });
    assert.equal(code, 0, stderr);
    assert.deepEqual(
      await query("SELECT count(*)::int, sum((event->>'n')::int)::int, max(metadata::text) AS metadata FROM events"),
      [{ count: 3001, sum: 2999 * 1500, metadata: '"m"' }],
    );
  } finally {
    scratch.remove();
  }
});
