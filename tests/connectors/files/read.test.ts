import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import * as Files from "../../../connectors/files/mod.ts";
import { textBlocks } from "../../../connectors/files/text.ts";
import { Pipeline } from "../../../mod.ts";
import { folderTest } from "../sqlite/fixtures.ts";

function read(folder: string, content: string | Uint8Array, options?: Files.ReadOptions) {
  writeFileSync(join(folder, "in.ndjson"), content);
  return Pipeline.collectPromise(
    Pipeline.from(Files.read<Record<string, unknown>>(join(folder, "in.ndjson"), options)),
  );
}

const text = '{"name":"Zoë"}\n{"n":12345678901234567891}\n';
const utf16 = (content: string) => Buffer.from(content, "utf16le");

folderTest("files read alike however they were saved", async (folder) => {
  const rows = [{ name: "Zoë" }, { n: 12345678901234567891n }];
  const marked = `\ufeff${text}`;
  const forms = [text.trim(), marked, text.replaceAll("\n", "\r\n \r\n"), text.replaceAll("\n", "\r")];
  const wide = [text, marked].flatMap((content) => [utf16(content), utf16(content).swap16()]);
  const members = Buffer.concat([gzipSync(text.slice(0, 9)), gzipSync(text.slice(9))]);
  for (const form of [...forms, ...wide, members, gzipSync(wide[0])]) assert.deepEqual(await read(folder, form), rows);
  assert.deepEqual(await read(folder, Buffer.from(text, "latin1"), { encoding: "windows-1252" }), rows);
  assert.deepEqual(await read(folder, ""), []);
  assert.deepEqual(await read(folder, "[1]\n[2]"), [[1], [2]]);
});

folderTest("what cannot be read is named", async (folder) => {
  const cases: Array<[string | Uint8Array, RegExp]> = [
    [Buffer.from(`\n${text}`, "latin1"), /Line 2 of .* not valid UTF-8[^]*--encoding/],
    [utf16(`${text}"\ud800"\n`), /Line 3 of .* not valid UTF-16LE/],
    ['[{"a":1}]\n', /one JSON array/],
    ['[\n{"a":1}\n]', /one JSON array/],
    [`${text}\n{"a":`, /Line 4 of .*in\.ndjson: Invalid JSON/],
    [gzipSync(text).subarray(0, -4), /cut short/],
    [Buffer.alloc(65 * 2 ** 20, "1"), /limit of 64 MiB/],
  ];
  for (const [content, expected] of cases) await assert.rejects(read(folder, content), expected);
});

folderTest("a read resumes from a position, unless what lies before it has changed", async (folder) => {
  const path = join(folder, "in.gz");
  const lines = Array.from({ length: 60_000 }, (_, n) => `"é ${n}"`);
  const blocks = (from?: Parameters<typeof textBlocks>[2]) =>
    Array.fromAsync(textBlocks(path, { signal: new AbortController().signal }, from));
  writeFileSync(path, gzipSync(utf16(lines.join("\r\n"))));
  const all = await blocks();
  assert.ok(all.length > 2);
  for (const { position } of [all[0], all.at(-2)!, all.at(-1)!]) {
    assert.deepEqual((await blocks(position)).flatMap((block) => block.lines), lines.slice(position.lines));
  }
  for (const content of [lines.with(0, '"é X"').join("\r\n"), lines[0], `${lines.join("\r\n")}more`]) {
    writeFileSync(path, content);
    await assert.rejects(blocks(all.at(-1)!.position), /has changed/);
  }
});

folderTest("a decoded line is stored with its meaning, or refused", async (folder) => {
  const importing = async (fields: object) =>
    (await read(folder, JSON.stringify({ persistenceId: "p", sequenceNr: 1, ...fields }), { as: "events" }))
      .map(({ serializerId, manifest, event }) => [serializerId, manifest, event])[0];
  assert.deepEqual(await importing({ event: { a: 1 }, manifest: "M" }), [31, "M", { a: 1 }]);
  assert.deepEqual(await importing({ event: { a: 1 }, serializerId: 1, type: "a.B" }), [31, "a.B", { a: 1 }]);
  assert.deepEqual(await importing({ event: "AP8=", serializerId: 4 }), [4, "", Uint8Array.of(0, 255)]);
  assert.deepEqual(await importing({ event: ["AP8="], serializerId: 33, manifest: "M" }), [31, "M", ["AP8="]]);
  const refused: Array<[object, RegExp]> = [
    [{}, /has no event/],
    [{ event: { a: 1 } }, /manifest/],
    [{ event: "e", sequenceNr: "1" }, /sequenceNr must be/],
    [{ event: "AP8=", serializerId: 9001 }, /could be bytes[^]*--raw/],
    [{ event: { a: 1 }, serializerId: 9001 }, /cannot be stored again[^]*--raw/],
    [{ event: "e", serializerId: 20, metadata: "AP8=" }, /could be bytes[^]*--raw/],
    [{ event: 2 ** 31, serializerId: 19 }, /32 bits/],
    [{ event: "A P8", serializerId: 4, rawFormat: 1 }, /base64/],
    [{ event: "", serializerId: 4, rawFormat: 2 }, /newer Tailrace/],
  ];
  for (const [fields, expected] of refused) await assert.rejects(importing(fields), expected);
});
