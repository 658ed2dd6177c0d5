import { asTailraceError } from "../../core/errors.ts";
import { didYouMean } from "../../core/suggest.ts";
import { ProtobufWriter } from "../akka/wire.ts";
import { dataError, MAX_DEPTH, TOO_DEEP } from "../limits.ts";
import { toPlain } from "../plain.ts";
import { type Fields, isPlainObject } from "../values.ts";
import { type Field, Message, Wire } from "./model.ts";
import { refuse, scalars } from "./scalars.ts";

/** Plain data as a message. A field that the type does not have is an error, since it would be lost. */
export function encodeMessage(type: Message, value: unknown, depth = 0): Uint8Array {
  const writer = new ProtobufWriter();
  const path: string[] = [];
  try {
    writeMessage(writer, type, toPlain(value, (leaf) => leaf), path, depth);
  } catch (error) {
    if (path.length === 0) throw error;
    const { problem, hint } = asTailraceError(error);
    throw dataError(`${problem} at ${path.slice(0, 20).join(".")}`, hint);
  }
  return writer.finish();
}

function writeMessage(writer: ProtobufWriter, type: Message, value: unknown, path: string[], depth: number): void {
  if (depth >= MAX_DEPTH) throw dataError(TOO_DEEP);
  const fields = type.view ? type.view.store(value, depth) : value;
  if (!isPlainObject(fields)) refuse(`an object for ${type.name}`, fields);
  const oneofs = new Set<string>();
  let known = 0;
  for (const field of type.fields) {
    const given = Object.hasOwn(fields, field.name) ? (known++, fields[field.name]) : undefined;
    if (
      given === undefined || (given === null && (field.rule === "list" || field.rule === "map" || !holdsNull(field)))
    ) {
      if (field.rule === "required") throw dataError(`The required field ${field.name} is missing`);
      continue;
    }
    if (field.oneof !== undefined) {
      if (oneofs.has(field.oneof)) throw dataError(`Two fields of the oneof ${field.oneof} are set`);
      oneofs.add(field.oneof);
    }
    path.push(field.name);
    writeField(writer, field, given, path, depth + 1);
    path.pop();
  }
  if (known < Object.keys(fields).length) refuseUnknown(type, fields);
}

function holdsNull({ type }: Field): boolean {
  return type instanceof Message && type.name === "google.protobuf.Value";
}

function refuseUnknown(type: Message, fields: Fields): never {
  const names = type.fields.map((field) => field.name);
  const unknown = Object.keys(fields).find((name) => !names.includes(name))!;
  throw dataError(`${type.name} has no field ${JSON.stringify(unknown)}`, didYouMean(unknown, names));
}

function writeField(writer: ProtobufWriter, field: Field, value: unknown, path: string[], depth: number): void {
  const { type, rule, number } = field;
  if (rule === "implicit" && !(type instanceof Message)) {
    const empty = type.zero instanceof Uint8Array && (value === "" || (value instanceof Uint8Array && !value.length));
    if (empty || Object.is(value, type.zero)) return;
  }
  const items = rule === "map"
    ? entriesOf(type as Message, value)
    : rule === "list" || rule === "packed"
    ? Array.isArray(value) ? value : refuse("an array", value)
    : [value];
  if (rule === "packed" && !(type instanceof Message)) {
    if (items.length === 0) return;
    writer.tag(number, Wire.delimited).fork();
    for (const item of items) type.write(writer, item);
    writer.join();
    return;
  }
  for (const item of items) {
    if (!(type instanceof Message)) type.write(writer.tag(number, type.wire as 0), item);
    else if (field.group) {
      writeMessage(writer.tag(number, Wire.groupStart), type, item, path, depth);
      writer.tag(number, Wire.groupEnd);
    } else {
      writeMessage(writer.tag(number, Wire.delimited).fork(), type, item, path, depth);
      writer.join();
    }
  }
}

function entriesOf({ fields: [{ type }] }: Message, map: unknown): Fields[] {
  if (!isPlainObject(map)) refuse("an object", map);
  const keyOf = (text: string): unknown => {
    if (type === scalars.string) return text;
    if (text === "true" || text === "false") return text === "true";
    return /^(0|-?[1-9]\d{0,19})$/.test(text) ? BigInt(text) : text;
  };
  return Object.entries(map).map(([key, value]) => ({ key: keyOf(key), value }));
}
