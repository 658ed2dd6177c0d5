import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { asUtf8 } from "../../../connectors/files/encoding.ts";
import { fileRows, inputFile } from "../../../connectors/files/file_rows.ts";
import type * as Files from "../../../connectors/files/mod.ts";
import { TailraceError } from "../../../core/errors.ts";
import { folderTest } from "../sqlite/fixtures.ts";

function batches(path: string, options: Files.ReadOptions = {}, position?: unknown) {
  const context = { signal: new AbortController().signal, convert: (row: unknown) => row, warn: () => {} };
  return Array.fromAsync(fileRows(inputFile(path, options), position, context));
}

/** Rows, and for a bad one its problem and its record. */
async function read(folder: string, content: string | Uint8Array, options?: Files.ReadOptions, name = "in.csv") {
  writeFileSync(join(folder, name), content);
  return (await batches(join(folder, name), options)).flatMap(({ values }) => values).map((row) =>
    row instanceof TailraceError ? [row.problem.replace(/ of \S+:/, ":"), String(Buffer.from(row.record!))] : row
  );
}

folderTest("a table reads alike however it was saved", async (folder) => {
  const rows = [{ id: "007", name: 'Zoë "Z"', sum: "1,50" }, { id: "2", name: "", sum: "-3,00" }];
  const clean = 'id,name,sum\n007,"Zoë ""Z""","1,50"\n2,,"-3,00"\n';
  const semicolons = 'id;name;sum\n007;Zoë "Z";1,50\n2;;-3,00';
  const forms = [
    clean,
    semicolons,
    semicolons.replaceAll(";", "\t"),
    semicolons.replaceAll(";", "|"),
    `sep=:\r\n${semicolons.replaceAll(";", ":")}`,
    `Sales, March\n\n${semicolons}`,
    `Sales,,\n,,\n${clean}`,
    `\ufeff${clean.replaceAll("\n", "\r\n")}`,
    clean.replaceAll("\n", "\r"),
    `\n${clean.replaceAll("\n", ',,\n \n,,\n"","",""\n')}`,
    'id, name, sum\n007, "Zoë ""Z""", "1,50"\n2, , "-3,00"\n',
    gzipSync(Buffer.from(clean, "utf16le")),
    Buffer.from(`\ufeff${semicolons.replaceAll(";", "\t")}`, "utf16le"),
    Buffer.from(semicolons, "latin1"),
  ];
  for (const form of forms) assert.deepEqual(await read(folder, form), rows, String(form));
  assert.deepEqual(await read(folder, Buffer.from(clean, "latin1"), { encoding: "windows-1252" }), rows);
  assert.deepEqual(await read(folder, `"Sales\n${clean}`, { headerLine: 2 }), rows);
  assert.deepEqual(await read(folder, clean, { format: "csv" }, "in.txt"), rows);
  for (const form of ["", "\n,,\n", "a,b\n"]) assert.deepEqual(await read(folder, form), []);
});

folderTest("Windows-1252 is recognised, and not taken for other scripts or mixed text", async (folder) => {
  const bytes = (text) => Buffer.from(text, "latin1");
  assert.deepEqual(await read(folder, bytes("a;b\n\x80 5;\x84Gr\xfc\xdfe\x93\n1;caf\xe9")), [
    { a: "€ 5", b: "„Grüße“" },
    { a: "1", b: "café" },
  ]);
  assert.deepEqual(await read(folder, bytes("a\n\xe9")), [{ a: "é" }]);
  const cyrillic = bytes("a\n\xcc\xee\xf1\xea\xe2\xe0\n");
  await assert.rejects(read(folder, cyrillic), /Line 2 of .* not valid Windows-1252[^]*--encoding/);
  assert.deepEqual(await read(folder, cyrillic, { encoding: "windows-1251" }), [{ a: "Москва" }]);
  await assert.rejects(read(folder, bytes("a\n\xe9\n\xc3\xa9\n")), /Line 3 of .* not valid Windows-1252/);
  await assert.rejects(read(folder, bytes("a\n\xc3\xa9\n\xe9\n")), /Line 3 of .* not valid UTF-8/);
});

test("the guess at an encoding does not depend on how the bytes arrive", async () => {
  const text = "a,b\n€ 5,Zoë 😀\n";
  const cases = [[Buffer.from(text), text, 0], [Buffer.from("a,b\n\xe9\xe8,\x80", "latin1"), "a,b\néè,€", 1]];
  for (const [bytes, expected, warnings] of cases) {
    for (const size of [1, 2, 3, 100]) {
      const [warned, pieces] = [[], []];
      for (let at = 0; at < bytes.length; at += size) pieces.push(bytes.subarray(at, at + size));
      const { chunks } = await asUtf8(Readable.from(pieces), "in.csv", { onGuess: (text) => warned.push(text) });
      assert.equal(String(Buffer.concat(await Array.fromAsync(chunks))), expected);
      assert.equal(warned.length, warnings);
    }
  }
});

folderTest("what is ambiguous names its option, which settles it", async (folder) => {
  await assert.rejects(read(folder, "a,b;c\n1,2;3\n"), /"," or by ";"[^]*--delimiter/);
  assert.deepEqual(await read(folder, "a,b;c\n1,2;3\n", { delimiter: ";" }), [{ "a,b": "1,2", c: "3" }]);
  assert.deepEqual(await read(folder, "a,b\tc\n1,2\t3\n", {}, "in.tsv"), [{ "a,b": "1,2", c: "3" }]);
  await assert.rejects(read(folder, "Sales\na,b\n1,2\n"), /may be a title[^]*--header-line 2/);
  await assert.rejects(read(folder, "sum\n\n1,5\n2,5\n"), /may be a title/);
  assert.deepEqual(await read(folder, "tags\na|b\nc|d\n", { headerLine: 1 }), [{ tags: "a|b" }, { tags: "c|d" }]);
  await assert.rejects(read(folder, '"a"x\tb\n', {}, "in.tsv"), /--no-quotes/);
  assert.deepEqual(await read(folder, 'a\tb\n"x" y\t"\n', { quotes: false }), [{ a: '"x" y', b: '"' }]);
  assert.deepEqual(await read(folder, "1,2\n", { headerLine: 0 }), [{ column1: "1", column2: "2" }]);
  await assert.rejects(read(folder, "a\n", { headerLine: 5 }), /no header on line 5/);
  await assert.rejects(read(folder, "{}", { delimiter: ";" }, "in.ndjson"), /options for CSV/);
});

folderTest("every column gets a name of its own", async (folder) => {
  const [row] = await read(folder, ",a,a,a_2,__proto__\n1,2,3,4,5\n");
  assert.equal(JSON.stringify(row), '{"column1":"1","a":"2","a_3":"3","a_2":"4","__proto__":"5"}');
  assert.equal(Object.getPrototypeOf(row), Object.prototype);
});

folderTest("a bad row has its line and its bytes, and costs no other row", async (folder) => {
  assert.deepEqual(await read(folder, 'a,b\n1,"x\r\ny"\né\n1,2,3\n4,"open\n5,"z"\n"6"x,7\n8,"end\n9,9'), [
    { a: "1", b: "x\r\ny" },
    ["Line 4: The row has 1 cell, and the header on line 1 has 2", "é"],
    ["Line 5: The row has 3 cells, and the header on line 1 has 2", "1,2,3"],
    ["Line 6: A quote is not closed", '4,"open'],
    { a: "5", b: "z" },
    ["Line 8: Text follows a closing quote", '"6"x,7'],
    ["Line 9: A quote is never closed", '8,"end'],
    { a: "9", b: "9" },
  ]);
  assert.equal((await read(folder, '1\n{"é":\n', {}, "in.ndjson") as string[][])[1][1], '{"é":');
});

folderTest("a row past a limit is refused", async (folder) => {
  const filler = `2,${"x".repeat(2 ** 20)}\n`;
  const rows = await read(folder, `a,b\n1,"open\n${filler.repeat(65)}3,"y"\n`);
  assert.match(String(rows[0]), /Line 2: .* limit of 64 MiB/);
  assert.deepEqual([rows.length, rows.at(-1)], [67, { a: "3", b: "y" }]);
  assert.match(String(await read(folder, `a,b\n${",".repeat(100_000)}x\n`)), /limit of 100000 cells/);
});

folderTest("each position resumes exactly, even where a block ends inside quotes", async (folder) => {
  const path = join(folder, "in.csv");
  const rows = Array.from(
    { length: 3000 },
    (_, n) => ({ n: String(n), text: "é;\r\n".repeat(n === 900 ? 300_000 : 60) }),
  );
  const content = `Title\r\n\r\nn;text\r\n${rows.map(({ n, text }) => `${n};"${text}"\r\n`).join("")}`;
  writeFileSync(path, content);
  const all = await batches(path);
  assert.ok(all.length > 4);
  let done = 0;
  for (const { values, position } of all) {
    assert.deepEqual(values, rows.slice(done, done += values.length));
    const rest = await batches(path, {}, JSON.parse(JSON.stringify(position)));
    assert.deepEqual(rest.flatMap((batch) => batch.values), rows.slice(done));
  }
  assert.equal(done, rows.length);
  await assert.rejects(batches(path, { delimiter: "," }, all[0].position), /another delimiter/);
  writeFileSync(path, content.replace("n;text", "m;text"));
  await assert.rejects(batches(path, {}, all[0].position), /has changed/);
});
