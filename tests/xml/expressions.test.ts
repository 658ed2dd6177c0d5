import assert from "node:assert/strict";
import { test } from "node:test";
import * as fc from "fast-check";
import { compileCondition } from "../../xml/expressions/conditions.ts";
import { keySelector } from "../../xml/expressions/keys.ts";
import { valueExpression } from "../../xml/expressions/values.ts";
import { javaText, parseDouble } from "../../xml/java_text.ts";

const item = new Map(Object.entries({ x: 5n, y: 0.5, name: "a b", same: "a b", text: "5", on: true, "@id": 1n }));
const context = { values: new Map([["limit", 4]]) };

test("values print as in Java", () => {
  assert.equal(
    javaText([1, -0, 1e7, 9999999.5, 0.001, -1.5e-4, NaN, 7n, null, new Map([["k", ["v"]]]), { a: 1 }]),
    "[1.0, -0.0, 1.0E7, 9999999.5, 0.001, -1.5E-4, NaN, 7, null, {k=[v]}, {a=1.0}]",
  );
});

test("doubles parse as in Java, and read back from their text", () => {
  assert.deepEqual([" 1e3 ", ".5", "5.", "2d", "-Infinity", "0x1.8p1"].map(parseDouble), [1e3, .5, 5, 2, -Infinity, 3]);
  for (const text of ["", ".", "0x10", "1,5", "nan", "1e"]) assert.equal(parseDouble(text), undefined, text);
  fc.assert(fc.property(fc.double(), (value) => Object.is(parseDouble(javaText(value)), value)), { seed: 1 });
});

test("conditions are true, false or unknown", () => {
  const cases = [
    ["%{data.x}>4and%{data.y}<1", true],
    ["%{data.x} > %{process.limit} AND %{data.@id} == 1", true],
    ["%{data.x} == 5 or %{data.x} == 1 and %{data.x} == 2", true],
    ["(%{data.x} == 5 or %{data.x} == 1) and %{data.x} == 2", false],
    ["%{data.gone} > 1", undefined],
    ["%{data.gone} > 1 and %{data.x} > 1", true],
    ["%{data.x} < 1 or %{data.gone} > 1", false],
    ["%{data.gone} == null and null != %{data.x}", true],
    ["%{data.on} == TRUE and %{data.@id} != false", true],
    ["%{data.name} == true", undefined],
    ["false", false],
    ["%{data.name} == 'a b' and %{data.text} == '5'", true],
    ["'%{data.name}' == '%{data.text}'", false],
    ["%{data.name} == %{data.same}", true],
    ["%{data.name} == other", false],
    ["%{data.name} @rx 'a|b'", false],
    ["%{data.name} @rx '(?i)A\\ \\p{Alpha}'", true],
    ["(%{data.name} @rx (a|c).*)", true],
    ["%{data.gone} @nrx 'a'", false],
    ["%{data.x} @gt 10", false],
    ["%{data.x} = 5.0 and %{data.name} @lt b", true],
    ["%{data.name} @pm 'z b' and A* @sx %{data.name}", true],
    ["%{data.gone} = 1", false],
  ];
  for (const [source, expected] of cases) assert.equal(compileCondition(source)(item, context), expected, source);
  assert.throws(() => compileCondition("%{data.name} > 1")(item, context), /needs numbers, but got "a b"/);
});

test("a condition that does not parse is refused", () => {
  const bad = ["%{data.x} >", "(1 > 0", "1 > 0 && 2 > 1", "x", "%{data.x} < 'a'", "%{x} > 1", "'a' @rx '('", "1 == 'a"];
  for (const source of bad) assert.throws(() => compileCondition(source), SyntaxError, source);
  assert.throws(() => compileCondition("(".repeat(50_000)), /nested more than 100/);
});

test("a value expression has the type of its form", () => {
  const sources = ["%{data.x}", " True ", "123", "'123'", "%{data.x}-%{data.y}", "is %{data.gone}"];
  const values = sources.map((source) => valueExpression(source)(item, context));
  assert.deepEqual(values, [5n, true, 123, "123", "5-0.5", "is null"]);
});

test("key patterns apply from left to right and keep the item's order", () => {
  assert.deepEqual(keySelector("*, !@*, !?AME")(item), ["x", "y", "text", "on"]);
  assert.deepEqual(keySelector("on,/am/,/X/")(item), ["name", "same", "on"]);
  assert.deepEqual(keySelector("!x")(item), []);
});
