import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { copyIdsOf } from "../../xml/definition/copies.ts";
import { loadDefinition } from "../../xml/definition/load.ts";
import { parametersOf } from "../../xml/definition/parameters.ts";

function load(main, others = {}, given = {}) {
  const folder = mkdtempSync(join(tmpdir(), "definition-"));
  try {
    for (const [name, content] of Object.entries({ "main.xml": main, ...others })) {
      writeFileSync(join(folder, name), content);
    }
    const user = ["streams.properties", join(folder, "user.properties")];
    return loadDefinition(join(folder, "main.xml"), new Map([user, ...Object.entries(given)]));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const container = (body) => `<container>${body}</container>`;
const first = ({ root, properties }, locals = {}) => parametersOf(root.children[0], properties, locals);

test("encodings and line ends read alike", () => {
  const text = container('\n<a\n v="é"/>');
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  const latin = Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${text}`, "latin1");
  const forms = [text, `\ufeff${text}`, text.replaceAll("\n", "\r\n"), utf16, utf16.subarray(2), latin];
  for (const form of [...forms, Buffer.from(utf16).swap16()]) {
    const [{ line, attributes }] = load(form).root.children;
    assert.deepEqual([line, attributes.get("v")], [2, "é"]);
  }
  assert.throws(() => load(Buffer.from(text, "latin1")), /main.xml:3: the text is not valid utf-8/);
});

test("properties follow their precedence, and may use each other", () => {
  const definition = load(
    container(`<a v="\${a}\${b}\${c}\${d} \${e} \${f} \${g.x} \${n-\${a}}"/>
      <property name="c" value="\${late}"/><property name="d" value="3"/><property name="e" value="\${late}"/>
      <properties url="classpath:/\${name}"/><property name="name" value="p.txt"/><property name="e" value="last"/>
      <properties><b>2</b><c>2</c><late>3</late><n-1>\${copy.id}</n-1></properties>
      <properties file="j.txt" suffix=".x"/>`),
    { "user.properties": "a=1\nb=1", "p.txt": "# x\r\nf = ${d}=\r\n", "j.txt": "g : \\u00e9\\\n   z" },
    { d: "4" },
  );
  assert.equal(definition.root.children.length, 1);
  assert.equal(first(definition, { "copy.id": "7" }).text("v"), "1234 last 4= éz 7");
});

test("bad properties are refused", () => {
  const value = (text, given) => () => first(load(container(`\n<a v="${text}"/>`), {}, given)).all;
  assert.throws(value("${limt}", { limit: "1" }), /main.xml:2: <a>: .*"limt".*\n.*Did you mean limit/);
  assert.throws(value("${constructor}"), /not defined/);
  assert.throws(value("${a}", { a: "${b}", b: "${a}" }), /a -> b -> a/);
  assert.throws(value("${a"), /never closed/);
  const doubling = Array.from({ length: 40 }, (_, n) => [`p${n}`, `\${p${n + 1}}`.repeat(2)]);
  assert.throws(value("${p0}", { ...Object.fromEntries(doubling), p40: "" }), /more than 10000 replacements/);
  assert.throws(() => load(container('<property name="a" value="${b}"/>')), /<property>: .*"b" is not defined/);
});

test("includes are replaced by their content", () => {
  const { root, warnings } = load(
    container(`<process><include file="\${next}"/></process><include url="file:one.xml" id="x"/>
      <include file="absent.xml"/><include file="absent.xml" optional="true"/>`),
    { "one.xml": '<m><property name="next" value="two.xml"/><a v="${include.id}"/></m>', "two.xml": "<m>\n<b/></m>" },
  );
  const [{ children: [inner] }, outer] = root.children;
  assert.deepEqual([inner.name, inner.line, outer.attributes.get("v")], ["b", 2, "x"]);
  assert.match(inner.file, /two.xml$/);
  assert.equal(warnings.length, 1);
});

test("bad includes are refused", () => {
  const include = (url) => container(`<include url="${url}"/>`);
  assert.throws(() => load(include("one.xml"), { "one.xml": include("main.xml") }), /one.xml:1: <include>: .*cycle/);
  assert.throws(() => load(include("file:absent.xml")), /was not found/);
  assert.throws(() => load(include("http:one.xml")), /not loaded from http:/);
  assert.throws(() => load(container('<include file="m"/>'.repeat(1001)), { m: "<m/>" }), /more than 1000/);
});

test("entities, nesting and size are limited", () => {
  const using = (entities) => load(`<!DOCTYPE container [${entities}]>${container('<a v="&e0;"/>')}`);
  assert.equal(first(using('<!ENTITY e0 "&e1;&amp;&#x41;"><!ENTITY e1 "x">')).text("v"), "x&A");
  assert.throws(() => using('<!ENTITY e0 SYSTEM "main.xml">'), /is external/);
  assert.throws(() => using('<!ENTITY e0 "&e0;">'), /refers to itself/);
  const growing = Array.from({ length: 9 }, (_, n) => `<!ENTITY e${n} "${`&e${n + 1};`.repeat(10)}">`).join("");
  assert.throws(() => using(`${growing}<!ENTITY e9 "x">`), /passes the limit/);
  assert.throws(() => load(container("<a>".repeat(100_000))), /nest more than 100/);
  assert.throws(() => load(container(" ".repeat(9 << 20))), /too large/);
  assert.throws(() => load(container("\n<a>\n")), /main.xml:3: not well-formed.*<a> of line 2/);
  assert.throws(() => load("<beans/>"), /not the root/);
  assert.throws(() => load(""), /main.xml is empty/);
});

test("parameters are converted", () => {
  const parameters = first(load(container('<a n=" 1e3d" b="TRUE" l="a,, b" d="1h 30 min" m="1m" late="${x}"/>')));
  assert.deepEqual([parameters.number("n", 0), parameters.number("absent", 5)], [1000, 5]);
  assert.deepEqual([parameters.boolean("b", false), parameters.boolean("n", true)], [true, false]);
  assert.deepEqual(parameters.list("l"), ["a", " b"]);
  assert.equal(parameters.duration("d", 0), 5_400_000);
  assert.throws(() => parameters.duration("m", 0), /not a duration/);
  assert.throws(() => parameters.number("m", 0), /not a number/);
  assert.throws(() => parameters.required("id"), /"id" is missing/);
});

test("copies expand to their ids", () => {
  const ids = (text) => copyIdsOf(text).map(({ id }) => id).join("|");
  assert.deepEqual(["3", "1, 2", "x", "q[2]", "[a,b]:[2]"].map(ids), [
    "0|1|2",
    "1| 2",
    "x",
    "q0|q1",
    "a:0|a:1|b:0|b:1",
  ]);
  assert.deepEqual(copyIdsOf("[a,b]:[2]")[2].parts, ["b", "0"]);
  for (const text of ["0", "-1", "", "[2", "99999999999", "[999][999]"]) assert.throws(() => ids(text), /copies=/);
});
