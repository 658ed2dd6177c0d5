import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer as httpServer } from "node:http";
import { createServer as tcpServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { parametersOf } from "../../xml/definition/parameters.ts";
import { parseJsonObject } from "../../xml/io/json_parse.ts";
import { io } from "../../xml/io/mod.ts";
import { javaText } from "../../xml/java_text.ts";

function load(name, attributes = {}, nested = {}) {
  const element = { name, attributes: new Map(Object.entries(attributes)), children: [], file: "job.xml", line: 3 };
  return io[`stream.io.${name}`].load(parametersOf(element, new Map()), new Map(Object.entries(nested)));
}

async function read(stream, most = Infinity) {
  const items = [];
  for await (const batch of stream.read(new AbortController().signal)) {
    if (items.push(...batch) >= most) break;
  }
  return items;
}

function folderTest(name, body) {
  test(name, async () => {
    const folder = mkdtempSync(join(tmpdir(), "tailrace-io-"));
    const csv = (content, attributes = {}) => {
      writeFileSync(join(folder, "in.csv"), content);
      return read(load("CsvStream", { url: `file://${folder}/in.csv`, ...attributes }));
    };
    await body(folder, csv).finally(() => rmSync(folder, { recursive: true }));
  });
}

const text = "city,n\nKöln,1\nUlm,2.5\n";
const rows = [new Map([["city", "Köln"], ["n", 1n]]), new Map([["city", "Ulm"], ["n", 2.5]])];

folderTest("CSV reads alike however it was saved", async (_, csv) => {
  const utf16 = () => Buffer.from(`\ufeff${text}`, "utf16le");
  const forms = [`\ufeff${text}`, `\n${text}`, text.replaceAll("\n", "\r\n"), text.replaceAll(",", ";"), text.trim()];
  for (const form of [...forms, utf16(), utf16().swap16(), gzipSync(text)]) assert.deepEqual(await csv(form), rows);
  assert.deepEqual(await csv(text.replaceAll(",", "|"), { separator: "|" }), rows);
  assert.deepEqual(await csv(Buffer.from(text, "latin1"), { encoding: "ISO-8859-1" }), rows);
  assert.deepEqual(await csv(Buffer.from(text.replaceAll(",", ";"), "latin1")), rows);
  assert.deepEqual(await csv(Buffer.from(`\ufeff${text.replaceAll(",", "\t")}`, "utf16le")), rows);
  assert.deepEqual(await csv(text.replaceAll("\n", "\n\n,,\n \n")), rows);
  assert.deepEqual(await csv(`sep=:\n${text.replaceAll(",", ":")}`), rows);
  const mixed = Buffer.concat([Buffer.from(text), Buffer.from("Fürth,3\n", "latin1")]);
  await assert.rejects(csv(mixed), /Line 4 of .* is not valid UTF-8.*encoding="/s);
});

folderTest("a separator that is part of a cell shifts no column", async (_, csv) => {
  const row = (a) => [new Map([["a", a], ["b", 2n]])];
  assert.deepEqual(await csv("a;b\n1,5;2"), row("1,5"));
  assert.deepEqual(await csv("a,b\nx;y,2"), row("x;y"));
  assert.deepEqual(await csv('a,b\n"Ulm, ""Donau""",2'), row('Ulm, "Donau"'));
  assert.deepEqual(await csv('a,b\n5" disk,2'), row('5" disk'));
});

folderTest("a title or a cell of two lines gets one warning", async (_, csv) => {
  const [warnings, { error }] = [[], console];
  console.error = (text) => warnings.push(text.replace(/ of \S+/, "").split(".")[0]);
  try {
    for (const content of [text, `Sales\n${text}`, 'a,b\n1,"two\nlines"']) await csv(content);
  } finally {
    console.error = error;
  }
  assert.deepEqual(warnings, ["Line 2 has more cells than the header", "Line 2 has a quote that it does not close"]);
});

folderTest("CSV decimals are rounded correctly", async (_, csv) => {
  const decimals = await fc.sample(fc.stringMatching(/^-?\d{1,10}\.\d{0,10}$/), { seed: 1, numRuns: 3000 });
  assert.deepEqual((await csv(`x\n${decimals.join("\n")}`)).map((item) => item.get("x")), decimals.map(Number));
});

folderTest("a wrong url names the element", async (folder) => {
  assert.throws(() => load("CsvStream", { url: "a.csv" }), /job.xml:3.*no scheme.*file:a.csv/s);
  assert.throws(() => load("CsvStream", { url: "hdfs:/a" }), /job.xml:3.*hdfs: cannot be read/);
  assert.throws(() => load("CsvStream", { url: "classpath:/absent.csv" }), /job.xml:3.*not found/);
  await assert.rejects(read(load("CsvStream", { url: `file:${folder}/absent` })), /job.xml:3.*does not exist/);
});

test("HTTP and TCP are read, and a password is not shown", async () => {
  const web = httpServer(({ headers }, response) => {
    response.writeHead(headers.authorization === `Basic ${btoa("me:a@b")}` ? 200 : 401, { connection: "close" });
    response.end(gzipSync(text));
  });
  const raw = tcpServer((socket) => socket.end(text.replaceAll("\n", "\r\n")));
  await Promise.all([web, raw].map((server) => once(server.listen(0, "127.0.0.1"), "listening")));
  const from = (start, server) => read(load("CsvStream", { url: `${start}127.0.0.1:${server.address().port}/` }));
  try {
    assert.deepEqual(await from("http://me:a%40b@", web), rows);
    assert.deepEqual(await from("tcp://", raw), rows);
    await assert.rejects(
      from("http://me:secret@", web),
      ({ message }) => /401/.test(message) && !/secret/.test(message),
    );
  } finally {
    web.close();
    raw.close();
  }
});

test("broken or deep JSON is refused", () => {
  for (const line of ["[1]", '{"a":1', '{"a":"b', '{"a"}', '{"a":1}{"a":2}', `{"a":${"[".repeat(1e5)}`]) {
    assert.throws(() => parseJsonObject(line), SyntaxError);
  }
});

test("a random multi-stream gives every item once, in each stream's order", async () => {
  const numbers = Array.from({ length: 50 }, (_, index) => index);
  const of = (key) => ({ endless: false, read: () => [[], numbers.map((n) => new Map([[key, n]]))] });
  const items = await read(
    load("multi.RandomMultiStream", { weights: "1,3,0" }, { a: of("a"), b: of("b"), c: of("c") }),
  );
  for (const key of "abc") assert.deepEqual(items.flatMap((item) => item.get(key) ?? []), numbers);
  assert.ok(items.slice(100).every((item) => item.has("c")));
});

test("a time stream gives rising times", async () => {
  const [first, second] = await read(load("TimeStream", { interval: "5ms", key: "t" }), 2);
  assert.ok(first.get("t") < second.get("t"), javaText([first, second]));
});

folderTest("writers lose no line when they share a file or return to one", async (folder) => {
  const start = load("CsvWriter", { url: `file:${folder}/%{data.k}.csv` });
  const copies = [start({ values: new Map() }), start({ values: new Map() })];
  for (const [copy, k, n] of [[0, "a", 1n], [1, "a", 2n], [0, "b", 3n], [1, "b", 4n], [0, "a", "x\ny"]]) {
    copies[copy].process(new Map([["k", k], ["n", n]]));
  }
  assert.throws(() => copies[0].process(new Map([["k", "../c"]])), /out of its folder/);
  for (const copy of copies) await copy.finish();
  assert.equal(readFileSync(join(folder, "a.csv"), "utf8"), "k,n\na,1\na,2\na,x\\ny\n");
  assert.equal(readFileSync(join(folder, "b.csv"), "utf8"), "k,n\nb,3\nb,4\n");
});
