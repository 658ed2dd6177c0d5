// By hand, on Effect's reader: protobufjs reads a field of the wrong wire type as if it were unknown, and its errors
// do not always name an offset.
import { expected, type ProtobufReader, readMessage } from "../akka/wire.ts";
import { errorAt, MAX_DEPTH, TOO_DEEP } from "../limits.ts";
import { type Fields, setField } from "../values.ts";
import { type Field, Message, Wire } from "./model.ts";

/** What is stored of a message, by the place of each field. Parts of one message can be stored apart, and merge. */
type Found = unknown[];

const NO_GROUP = -1;

/** A message as plain data. Fields that the type does not have are passed over. */
export function decodeMessage(type: Message, bytes: Uint8Array, depth = 0): unknown {
  return readMessage(
    `protobuf message ${type.name}`,
    bytes,
    (reader) => valueOf(type, collect(reader, type, [], depth, NO_GROUP), depth, reader),
  );
}

function collect(reader: ProtobufReader, type: Message, found: Found, depth: number, endTag: number): Found {
  if (depth >= MAX_DEPTH) throw errorAt(reader.offset, TOO_DEEP);
  while (!reader.isDone()) {
    const tag = reader.tag();
    if (tag === endTag) return found;
    const place = type.places.get(tag >>> 3);
    if (place === undefined) {
      reader.skip(tag);
      continue;
    }
    const field = type.fields[place];
    if (field.rule === "list" || field.rule === "packed" || field.rule === "map") {
      readItems(reader, field, tag, (found[place] ??= []) as unknown[], depth);
      continue;
    }
    if (field.oneof !== undefined) {
      type.fields.forEach((other, index) => {
        if (other.oneof === field.oneof && index !== place) found[index] = undefined;
      });
    }
    found[place] = readOne(reader, field, tag, found[place], depth);
  }
  return endTag === NO_GROUP ? found : expected(reader, `the end of the group ${type.name}`);
}

function readItems(reader: ProtobufReader, field: Field, tag: number, items: unknown[], depth: number): void {
  const { type } = field;
  if (type instanceof Message || type.wire === Wire.delimited || (tag & 7) !== Wire.delimited) {
    items.push(readOne(reader, field, tag, undefined, depth));
    return;
  }
  for (const packed = reader.delimited(); !packed.isDone();) items.push(type.read(packed));
}

function readOne(reader: ProtobufReader, field: Field, tag: number, earlier: unknown, depth: number): unknown {
  const { type, group } = field;
  const wire = !(type instanceof Message) ? type.wire : group ? Wire.groupStart : Wire.delimited;
  if ((tag & 7) !== wire) expected(reader, `wire type ${wire} for the field ${field.name} but found ${tag & 7}`);
  if (!(type instanceof Message)) return type.read(reader);
  const found = (earlier ?? []) as Found;
  return collect(group ? reader : reader.delimited(), type, found, depth + 1, group ? tag + 1 : NO_GROUP);
}

function valueOf(type: Message, found: Found, depth: number, reader: ProtobufReader): unknown {
  const fields: Fields = {};
  for (let place = 0; place < type.fields.length; place++) {
    const field = type.fields[place];
    if (found[place] !== undefined) setField(fields, field.name, present(field, found[place], depth + 1, reader));
    else if (field.rule === "required") expected(reader, `the required field ${field.name} of ${type.name}`);
    else if (field.oneof === undefined) setField(fields, field.name, absent(field));
  }
  return type.view ? type.view.show(fields, depth) : fields;
}

function present({ type, rule }: Field, found: unknown, depth: number, reader: ProtobufReader): unknown {
  if (!(type instanceof Message)) return found;
  if (rule === "list") return (found as Found[]).map((item) => valueOf(type, item, depth, reader));
  if (rule !== "map") return valueOf(type, found as Found, depth, reader);
  const map: Fields = {};
  for (const entry of found as Found[]) {
    // An entry without its message means an empty one.
    if (type.fields[1].type instanceof Message) entry[1] ??= [];
    const { key, value } = valueOf(type, entry, depth, reader) as Fields;
    setField(map, String(key), value);
  }
  return map;
}

function absent({ type, rule, fallback }: Field): unknown {
  if (rule === "list" || rule === "packed") return [];
  if (rule === "map") return {};
  if (type instanceof Message) return null;
  const value = rule === "implicit" ? type.zero : fallback ?? null;
  return value instanceof Uint8Array ? value.slice() : value;
}
