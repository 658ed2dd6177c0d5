import assert from "node:assert/strict";
import * as Effect from "effect/Effect";
import * as fc from "fast-check";
import * as Cassandra from "tailrace/cassandra";
import { Cql } from "../../../core/cql.ts";
import { cassandraTest } from "../../services/mod.ts";
import { LONG_AGO, numbers } from "./journal_rows.ts";
import { run, timeout, withSession } from "./results_support.ts";
import { rowsOf, texts, write } from "./sink_support.ts";

/** Opens a sink as a coordinator does. Each request of an attempt passes through `around(send, text)`. */
async function coordinator(session, sink, checkpoints = undefined) {
  const opened = (opening, cql) => run(Effect.scoped(Effect.provideService(opening, Cql, cql)));
  const writer = await opened(sink.open({ cluster: true, checkpoints }), session);
  if (writer.start) await run(writer.start(undefined));
  const job = async () => {
    const handout = JSON.parse(JSON.stringify(await run(writer.handout)));
    return async (around = (send, _text) => send) => {
      let through = (send, _text) => send;
      const task = await opened(sink.inTasks.open({ handout }), {
        execute: (statement, page) => Effect.suspend(() => through(session.execute(statement, page), statement.text)),
        batch: (statements) => Effect.suspend(() => through(session.batch(statements), statements[0].text)),
      });
      through = around;
      const all = async (...batches) => {
        for (const batch of batches) await run(task.write(batch));
        await run(task.finish);
      };
      return { ...task, all };
    };
  };
  return { job, write: (values) => run(writer.write(values)) };
}

const clusterTest = (title, body) =>
  cassandraTest(title, (fixture) => withSession(fixture, (session) => body(fixture, session)));
const tableOf = ({ keyspace }, more = {}) => Cassandra.table({ keyspace, table: "t", key: ["id"], ...more });
const totals = async (fixture) => Object.fromEntries((await rowsOf(fixture, "t")).map(({ id, n }) => [id, n]));

clusterTest("tasks agree on a new table, and a late attempt overwrites nothing", async (fixture, session) => {
  const { job, write } = await coordinator(session, tableOf(fixture), {});
  const first = await job();
  const creates = new Set();
  const spy = (send, text) => (text.startsWith("CREATE") && creates.add(text), send);
  const tasks = await Promise.all([first(spy), first(spy), first(spy)]);
  await Promise.all([tasks[0].all([{ id: "a", n: 9 }]), tasks[1].all([{ n: 9, id: "b" }]), tasks[2].all()]);
  assert.equal(creates.size, 1);

  await (await first()).all([{ id: "c", n: 9 }, { id: "c", n: 2 }], [{ id: "c" }]);
  await run((await first()).write([{ id: "d", n: 0 }, { id: "c", n: 9 }]));
  await (await (await job())()).all([{ id: "a", n: 1 }]);
  await write([{ id: "b", n: 1 }]);
  await (await first()).all([{ id: "a", n: 9 }, { id: "b", n: 9 }]);
  assert.deepEqual(await totals(fixture), { a: 1, b: 1, c: 2 });
});

clusterTest("attempts of a large task make the same writes, whatever their batches", async (fixture, session) => {
  const attempt = await (await coordinator(session, tableOf(fixture))).job();
  const pad = "x".repeat(2 ** 20);
  const rows = [{ id: "a", n: 9 }, ...numbers(1, 33).map((n) => ({ id: `p${n}`, n, pad })), { id: "a", n: 1 }];
  let failures = 1;
  const winner = await attempt((send, text) => text.includes("JSON") && failures-- > 0 ? Effect.fail(timeout()) : send);
  await assert.rejects(run(winner.write(rows)), /No answer/);
  await winner.all(rows);
  const loser = await attempt();
  for (const row of rows.slice(0, -1)) await run(loser.write([row]));
  const found = await rowsOf(fixture, "t", "id, n");
  assert.deepEqual([found.length, found.find(({ id }) => id === "a").n], [34, 1]);
});

clusterTest("a list that is not frozen is left to the coordinator", async (fixture, session) => {
  await fixture.client.execute(`CREATE TABLE ${fixture.keyspace}.t (id text PRIMARY KEY, l list<int>)`);
  const attempt = await (await coordinator(session, tableOf(fixture))).job();
  await assert.rejects((await attempt()).all([{ id: "a", l: [1] }]), /would double[^]*`columns`/);
  assert.equal(tableOf(fixture, { columns: { l: "list<int>" } }).inTasks, undefined);
});

clusterTest(
  "attempts that overlap and die in any order leave each event and tag row once",
  async (fixture, session) => {
    const { job } = await coordinator(session, Cassandra.journal({ keyspace: fixture.keyspace, partitionSize: 4 }));
    const ids = [];
    const cuts = fc.subarray([1, 2, 3, 4, 5]);
    const plan = fc.record({ cuts: fc.tuple(cuts, cuts), dies: fc.nat(40), timed: fc.boolean(), before: fc.boolean() });
    await fc.assert(
      fc.asyncProperty(fc.scheduler(), plan, async (scheduler, { cuts, dies, timed, before }) => {
        const id = `id${ids.length}`;
        ids.push(id);
        const events = texts(id, 9, 18).map((it) => ({
          ...it,
          tags: it.sequenceNr % 2 ? ["all", "odd"] : ["all"],
          timestamp: timed ? LONG_AGO - it.sequenceNr % 3 * 3_600_000 : undefined,
        }));
        if (before) await write(fixture, events.slice(0, 1), { partitionSize: 4 });
        const batches = (cuts) => [0, ...cuts].map((start, index) => events.slice(start, cuts[index] ?? 6));
        // Each request waits for its turn, and so does its answer.
        const turn = Effect.promise(() => scheduler.schedule(Promise.resolve()));
        const inTurn = (send) => Effect.tap(Effect.andThen(turn, send), () => turn);
        const loser = await (await job())((send) => dies-- > 0 ? inTurn(send) : Effect.fail(timeout()));
        const [winner, next] = [await (await job())(inTurn), await (await job())(inTurn)];
        await scheduler.waitFor(Promise.all([
          loser.all(...batches(cuts[0])).catch((error) => assert.match(error.message, /No answer/)),
          winner.all(...batches(cuts[1])).then(() => next.all(events.slice(6, 8))),
        ]));
        await (await (await job())()).all(events.slice(8));
      }),
      { seed: 1, numRuns: 12, endOnFailure: true },
    );
    await assertWhole(fixture, ids, numbers(9, 18));
  },
);

clusterTest("an attempt's late progress sets no tag back", async (fixture, session) => {
  const { job } = await coordinator(session, Cassandra.journal({ keyspace: fixture.keyspace }));
  const events = texts("a", 1, 4).map((it) => ({ ...it, tags: it.sequenceNr % 2 ? ["all", "odd"] : ["all"] }));
  const attempt = await job();
  let late;
  const holding = (send, text) => /^INSERT.*progress/.test(text) ? (late = send, Effect.fail(timeout())) : send;
  await assert.rejects((await attempt(holding)).all(events.slice(0, 1)), /No answer/);
  await (await attempt()).all(events.slice(0, 3));
  await run(late);
  await write(fixture, events.slice(3));
  await assertWhole(fixture, ["a"], numbers(1, 4));
});

async function assertWhole(fixture, ids, all) {
  const [messages, views, progress] = await Promise.all(
    ["messages", "tag_views", "tag_write_progress"].map((table) => rowsOf(fixture, table)),
  );
  for (const id of ids) {
    const own = (rows) => rows.filter((row) => row.persistence_id === id).sort((a, b) => a.sequence_nr - b.sequence_nr);
    const counted = (rows) => own(rows).map((row) => [row.sequence_nr, row.tag_pid_sequence_nr]);
    assert.deepEqual(own(messages).map((row) => row.sequence_nr), all, id);
    for (const [tag, tagged] of [["all", all], ["odd", all.filter((n) => n % 2)]]) {
      const expected = tagged.map((n, index) => [n, index + 1]);
      assert.deepEqual(counted(views.filter((row) => row.tag_name === tag)), expected, id);
      assert.deepEqual(counted(progress.filter((row) => row.tag === tag)), expected.slice(-1), id);
    }
  }
}
