// Between Effect Schemas and tables. Rows travel in a Schema's "iso" form, in which classes and Options are plain data.
import * as BigDecimal from "effect/BigDecimal";
import * as DateTime from "effect/DateTime";
import * as Result from "effect/Result";
import * as Schema from "effect/Schema";
import * as SchemaAST from "effect/SchemaAST";
import * as SchemaIssue from "effect/SchemaIssue";
import * as SchemaParser from "effect/SchemaParser";
import { TailraceError, usageError } from "../core/errors.ts";
import { parseJson } from "../serializers/json/parse.ts";
import { exactNumber, formatDecimal, isExactNumber, toBigInt, toDecimal } from "../serializers/numbers.ts";
import { type Fields, isPlainObject, setField } from "../serializers/values.ts";
import { Kind, Shape } from "./shape.ts";

type Ast = SchemaAST.AST;
type Parse = (value: unknown) => Result.Result<unknown, SchemaIssue.Issue>;

const KINDS: Readonly<Record<string, number>> = {
  String: Kind.text,
  TemplateLiteral: Kind.text,
  Boolean: Kind.boolean,
  Number: Kind.number,
  BigInt: Kind.number,
  BigDecimal: Kind.number,
  Uint8Array: Kind.bytes,
  Date: Kind.time,
  DateTimeUtc: Kind.time,
  Arrays: Kind.list,
  Objects: Kind.object,
};

/** The columns that a Schema declares, and the function that checks a value and makes it a row. */
export function tableOf(schema: Schema.Top): { shape: Shape; rowOf: (value: unknown) => unknown } {
  const { codec, plain } = isoOf(schema);
  const shape = new Shape();
  declare(isRow(plain) ? shape : shape.field("value"), plain);
  return { shape, rowOf: checking(SchemaParser.encodeUnknownResult(codec), "A value") };
}

/** The function that makes a row of a result into a value of the Schema or, without one, into plain data. */
export function readerOf(schema: Schema.Top | undefined): (row: Fields) => unknown {
  if (schema === undefined) return (row) => fitted(row, []);
  const { codec, plain } = isoOf(schema);
  const check = checking(SchemaParser.decodeUnknownResult(codec), "A row of the result");
  const wanted = choicesOf(plain);
  if (isRow(plain)) return (row) => check(fitted(row, wanted));
  return (row) => {
    const cells = Object.values(row);
    return check(fitted(cells.length === 1 ? cells[0] : row, wanted));
  };
}

function isoOf(schema: Schema.Top): { codec: Schema.Codec<unknown, unknown>; plain: Ast } {
  if (!Schema.isSchema(schema)) {
    throw usageError("The Schema of a DataFrame is no Schema", "Pass Schema.Struct({ ... })");
  }
  const codec = Schema.toCodecIso(schema) as Schema.Codec<unknown, unknown>;
  return { codec, plain: SchemaAST.toEncoded(codec.ast) };
}

function isRow(ast: Ast): boolean {
  return choicesOf(ast).every((choice) => choice._tag === "Objects");
}

function checking(parse: Parse, subject: string): (value: unknown) => unknown {
  return (value) => {
    const result = parse(value);
    if (Result.isSuccess(result)) return result.success;
    const [{ message, path = [] }] = SchemaIssue.makeFormatterStandardSchemaV1()(result.failure).issues;
    const at = path.map((part) => String(typeof part === "object" ? part.key : part)).join(".");
    throw new TailraceError({
      kind: "data",
      problem: `${subject} does not fit its Schema${at && ` at ${at}`}: ${message}`,
      hint: "Change the Schema to fit: NULL needs Schema.NullOr or Schema.optional, " +
        "and a wide number Schema.BigInt or Schema.BigDecimal",
      cause: result.failure,
    });
  };
}

/** The alternatives that a Schema allows. */
function choicesOf(ast: Ast): Ast[] {
  if (ast._tag === "Union") return ast.types.flatMap(choicesOf);
  return ast._tag === "Suspend" ? choicesOf(ast.thunk()) : [ast];
}

function idOf(annotated: { readonly annotations?: object }): string | undefined {
  const { representation } = (annotated.annotations ?? {}) as { representation?: { id?: string } };
  return representation?.id?.replace("effect/schema/", "");
}

function nameOf(ast: Ast): string {
  return ast._tag === "Declaration" ? idOf(ast) ?? "" : ast._tag;
}

function isWhole(checks: Ast["checks"]): boolean {
  return checks?.some((check) => idOf(check) === "isInt" || ("checks" in check && isWhole(check.checks))) ?? false;
}

function declare(shape: Shape, ast: Ast): void {
  shape.kinds |= KINDS[nameOf(ast)] ?? 0;
  if (nameOf(ast) === "BigDecimal") shape.decimal = true;
  switch (ast._tag) {
    case "Number":
      return void (shape.float ||= !isWhole(ast.checks));
    case "Literal":
      return void shape.take(ast.literal);
    case "Enum":
      return ast.enums.forEach(([, value]) => shape.take(value));
    case "Union":
      return ast.types.forEach((type) => declare(shape, type));
    case "Arrays":
      return [...ast.elements, ...ast.rest].forEach((item) => declare(shape.item(), item));
    case "Objects":
      ast.propertySignatures.forEach(({ name, type }) => declare(shape.field(String(name)), type));
      return refuseTwins(shape.fields.keys());
  }
}

/** One of them would get another name, under which the Schema does not find it again. */
function refuseTwins(names: Iterable<string>): void {
  for (const [one, twin] of Map.groupBy(names, (name) => name.toLowerCase()).values()) {
    if (twin === undefined) continue;
    throw usageError(`SQL cannot tell the Schema's fields "${one}" and "${twin}" apart`, "Rename one in a map step");
  }
}

/** SQL has more kinds of number than a Schema, and NULL for all that is absent. This gives the form that is wanted. */
function fitted(value: unknown, wanted: ReadonlyArray<Ast>): unknown {
  const wants = (name: string): boolean => wanted.some((ast) => nameOf(ast) === name);
  if (isExactNumber(value)) {
    const plain = BigDecimal.isBigDecimal(value) ? narrowed(value) : value;
    if (typeof plain === "number" && wants("Number")) return plain;
    if (wants("BigInt") && (typeof plain === "bigint" || Number.isInteger(plain))) return toBigInt(plain as number);
    return wants("BigDecimal") ? toDecimal(value) : plain;
  }
  if (typeof value === "string" && isJsonFor(value, wanted)) return fitted(parseJson(value), wanted);
  if (value === null) return wants("Undefined") && !wants("Null") ? undefined : null;
  if (value instanceof Date) return wants("DateTimeUtc") ? DateTime.makeUnsafe(value) : value;
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [fitted(key, []), fitted(item, [])]));
  if (Array.isArray(value)) {
    const lists = wanted.filter((ast) => ast._tag === "Arrays");
    return value.map((item, index) =>
      fitted(item, lists.flatMap(({ elements, rest }) => elements[index] ?? rest).flatMap(choicesOf))
    );
  }
  if (!isPlainObject(value)) return value;
  const objects = wanted.filter((ast) => ast._tag === "Objects");
  const fields: Fields = {};
  for (const name in value) {
    const named = objects.flatMap((ast) => ast.propertySignatures).filter((field) => field.name === name);
    const types = (named.length > 0 ? named : objects.flatMap((ast) => ast.indexSignatures)).map(({ type }) => type);
    const choices = types.flatMap(choicesOf);
    const canLack = named.length === 0 ? types.length > 0 : types.some(SchemaAST.isOptional);
    if (value[name] === null && canLack && !choices.some(SchemaAST.isNull)) continue;
    setField(fields, name, fitted(value[name], choices));
  }
  return fields;
}

/** Whether text stands for an object or a list that was too varied, too deep or always empty, and so got no columns. */
function isJsonFor(text: string, wanted: ReadonlyArray<Ast>): boolean {
  const kinds = wanted.map(nameOf);
  return !kinds.includes("String") &&
    (/^\{["}]/.test(text) ? kinds.includes("Objects") : text[0] === "[" && kinds.includes("Arrays"));
}

function narrowed(decimal: BigDecimal.BigDecimal): unknown {
  const exact = exactNumber(formatDecimal(decimal));
  if (!BigDecimal.isBigDecimal(exact)) return exact;
  const unit = 10n ** BigInt(Math.max(0, exact.scale));
  return exact.scale > 0 && exact.value % unit === 0n ? exact.value / unit : exact;
}
