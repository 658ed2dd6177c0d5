import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import * as Effect from "effect/Effect";
import { Pipeline } from "../../mod.ts";
import { compile } from "../../xml/mod.ts";
import { scratchFolder } from "../services/mod.ts";

const folder = scratchFolder("xml");
after(folder.remove);

const numbers = (limit: number, id = "in") => `<stream id="${id}" class="stream.io.IndexStream" limit="${limit}"/>`;
const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

/** Runs a definition, and gives the values under `key` that each `<Keep>` saw, by its process. */
async function kept(body: string, { root = "", key = "index", ...options } = {}) {
  const seen: Record<string, number[]> = {};
  const classes = {
    Keep: {
      kind: "processor",
      load: () => ({ processId }) => ({
        process: (item) => ((seen[processId] ??= []).push(Number(item.get(key))), item),
      }),
    },
    Halve: { kind: "processor", load: () => () => ({ process: (item) => item.set("index", item.get("index") / 2n) }) },
  };
  const path = join(folder.path, "job.xml");
  writeFileSync(path, `<container ${root}>\n${body}\n</container>`);
  await Effect.runPromise(Pipeline.run(await compile(path, { classes, ...options }), { copies: 1 }));
  return seen;
}

const TWO_READERS = `${numbers(4)}<process id="a" input="in"><Keep/><Halve/></process>
  <process id="b" input="in"><Keep/></process>`;

test("readers of one input share its items", async () => {
  assert.deepEqual(await kept(TWO_READERS), { a: [0, 2], b: [1, 3] });
});

test("each reader gets its own copy of every item, on request or in a streams-spark file", async () => {
  const all = { a: upTo(4), b: upTo(4) };
  assert.deepEqual(await kept(TWO_READERS, { consumers: "all" }), all);
  assert.deepEqual(await kept(TWO_READERS, { root: 'spark-batch-interval="50"' }), all);
});

test("a small queue with two writers loses nothing, whatever the order of the elements", async () => {
  const { last } = await kept(`<process id="last" input="q"><Keep/></process>
    <queue id="q" class="stream.io.BlockingQueue" capacity="1"/>${numbers(20_000)}
    <process input="in" output="q"/>
    <process input="in"><Every n="1"><Every n="1"><Enqueue queue="q"/></Every></Every></process>`);
  assert.deepEqual(last.toSorted((a, b) => a - b), upTo(20_000));
});

test("copies have their own ids and inputs", async () => {
  const seen = await kept(`${numbers(2)}<process input="in"><Enqueue queues="q[a,b]"/></process>
    <process id="p" input="q\${copy.id}" copies="a,b"><Keep/></process>`);
  assert.deepEqual(seen, { "p-a": [0, 1], "p-b": [0, 1] });
});

test("groupBy keeps a group with one copy, and together within a batch", async () => {
  const seen = await kept(
    `${numbers(8)}<process id="h" input="in" output="x"><Halve/><Halve/></process>
    <process id="p" input="x" groupBy="index" copies="2"><Keep/></process>`,
    { root: 'spark-batch-interval="60000"' },
  );
  assert.deepEqual(Object.values(seen).sort(), [[0, 0, 0, 0], [1, 1, 1, 1]]);
});

test("a cycle of queues ends", async () => {
  const seen = await kept(`${numbers(5)}<process input="in" output="a"/>
    <process id="loop" input="a" output="b"><Keep/><Skip condition="%{data.index} == 0"/></process>
    <process input="b" output="a"><Halve/></process>`);
  assert.deepEqual(seen.loop, [0, 1, 0, 2, 1, 0, 3, 1, 0, 4, 2, 1, 0]);
});

test("a monitor runs, feeds a queue, and ends with the rest", async () => {
  const { watcher } = await kept(
    `${numbers(3)}<process input="in"/><monitor interval="1h" output="q"><SetValue key="n" value="7"/></monitor>
    <process id="watcher" input="q"><Keep/></process>`,
    { key: "n" },
  );
  assert.deepEqual(watcher, [7]);
});

test("a processor is a service to another process, and OnFinish can still write", async () => {
  const { end } = await kept(`${numbers(5)}<process id="end" input="q"><AddStatistics service="sum"/><Keep/></process>
    <process input="in"><Sum id="sum" keys="index"/><OnFinish><Enqueue queue="q"/></OnFinish></process>`);
  assert.deepEqual(end, [10]);
});

test("a failure names its element and ends the run, unless the process continues", async () => {
  const body = (onError: string) =>
    `${numbers(3)}<process id="p" input="in" ${onError}>
    <Every n="2"><RemoveKeys keys="index"/></Every>\n<Halve/><Keep/></process>`;
  await assert.rejects(kept(body("")), /job\.xml:4: <Halve>.*onError="continue"/s);
  assert.deepEqual(await kept(body('onError="continue"')), { p: [0, 1] });
});

for (
  const [body, message] of [
    ['<process input="in"><PrintDate/></process>', /job\.xml:2: <PrintDate>.*stream\.data\.PrintData/s],
    ['<process input="in"><CsvWritter/></process>', /stream\.io\.CsvWriter/],
    ['<process input="inn"/>', /job\.xml:2: <process>: Nothing writes to the input "inn".*"in"/s],
    ['<process input="a" output="a"/>', /Nothing writes to the input "a" from outside/],
    ['<process input="in" output="in"/>', /is a stream/],
    ['<queue id="in"/>', /already used at .*job\.xml:2/],
    ['<queue id="q" copies="2"/>', /copies all have the id/],
    ['<process input="in"><Lookup lookup="db" key="index"/></process>', /<Lookup>: Unknown service "db"/],
    ['<process input="in"><Keep a="${nope}"/></process>', /<Keep>.*nope/],
  ] as const
) {
  test(`refuses ${body}`, () => assert.rejects(kept(numbers(1) + body), message));
}
