import protobuf from "protobufjs";
import { messageOf, TailraceError, usageError } from "../../core/errors.ts";
import { exactInteger } from "../numbers.ts";
import { encodeUtf8 } from "../text.ts";
import { PROTO_STAND_IN, type ProtoFiles, WIDE_DEFAULT } from "./files.ts";
import { type Field, Message, type Scalar, Wire } from "./model.ts";
import { enumOf, innerBytes, scalars } from "./scalars.ts";
import { wellKnownView } from "./well_known.ts";

const restored = (name: string): string => name.replaceAll(PROTO_STAND_IN, "__proto__");
const fullName = (item: protobuf.ReflectionObject): string => restored(item.fullName.slice(1));

/** Every message type of the files, by its full name. */
export function messageTypes({ root, missing }: ProtoFiles): ReadonlyMap<string, Message> {
  const messages = new Map<string, Message>();
  try {
    // Services, and options declared for files that are not there, say nothing of payloads.
    const unneeded = [...root.deferred, ...allIn(root).filter((item) => item instanceof protobuf.Service)];
    for (const item of unneeded) item.parent!.remove(item);
    const types = allIn(root).filter((item) => item instanceof protobuf.Type);
    for (const name of types.map(fullName)) {
      messages.set(name, new Message(name, wellKnownView(name, (inner) => messages.get(inner))));
    }
    root.resolveAll();
    for (const type of types) {
      const fields = type.fieldsArray.toSorted((a, b) => a.id - b.id).map((field) => fieldOf(field, messages));
      messages.get(fullName(type))!.add(...fields);
    }
  } catch (error) {
    if (error instanceof TailraceError) throw error;
    throw usageError(
      `Cannot use the .proto files: ${messageOf(error)}`,
      missing.length > 0
        ? `These imports were not found, so give their files too: ${missing.join(", ")}`
        : "Import the file that declares the type",
    );
  }
  return messages;
}

function allIn(namespace: protobuf.NamespaceBase): protobuf.ReflectionObject[] {
  return namespace.nestedArray.flatMap((item) => item instanceof protobuf.Namespace ? [item, ...allIn(item)] : [item]);
}

function fieldOf(field: protobuf.Field, messages: ReadonlyMap<string, Message>): Field {
  const name = field.declaringField ? `[${fullName(field.declaringField)}]` : restored(field.name);
  const isAnyValue = field.fullName === ".google.protobuf.Any.value";
  const type = isAnyValue ? innerBytes : typeOf(field, messages);
  const base = { name, number: field.id, type, group: field.delimited };
  if (field instanceof protobuf.MapField) {
    const key = scalars[field.keyType as keyof typeof scalars];
    const zero = type instanceof Message ? undefined : type.zero;
    // Optional, so that zeros are written too, as the JVM does.
    const entry = new Message(fullName(field)).add(
      { name: "key", number: 1, type: key, rule: "optional", fallback: key.zero },
      { name: "value", number: 2, type, rule: "optional", fallback: zero },
    );
    return { ...base, type: entry, rule: "map", group: false };
  }
  if (field.repeated) {
    const packed = field.packed && !(type instanceof Message) && type.wire !== Wire.delimited;
    return { ...base, rule: packed ? "packed" : "list" };
  }
  if (field.required) return { ...base, rule: "required" };
  if (field.partOf && !field.options?.proto3_optional) return { ...base, rule: "optional", oneof: field.partOf.name };
  return field.hasPresence ? { ...base, rule: "optional", fallback: defaultOf(field) } : { ...base, rule: "implicit" };
}

/** By protoc's rule, from the innermost scope outwards. protobufjs also looks inwards, and can find a namesake. */
function typeOf(field: protobuf.Field, messages: ReadonlyMap<string, Message>): Scalar | Message {
  if (Object.hasOwn(scalars, field.type)) return scalars[field.type as keyof typeof scalars];
  const path = field.type.split(".").filter((part) => part !== "");
  const start = field.type.startsWith(".") ? field.root : (field.declaringField ?? field).parent;
  for (let scope: protobuf.Namespace | null = start; scope !== null; scope = scope.parent) {
    const found = path.reduce<unknown>(
      (at, name) => at instanceof protobuf.Namespace ? at.nested?.[name] : null,
      scope,
    );
    if (found instanceof protobuf.Type) return messages.get(fullName(found))!;
    if (found instanceof protobuf.Enum) {
      return enumOf(Object.entries(found.values).map(([name, number]) => [restored(name), number]));
    }
  }
  throw new Error(`no such type '${field.type}' for ${fullName(field)}`);
}

function defaultOf({ type, options }: protobuf.Field): unknown {
  const wide: string | undefined = options?.[WIDE_DEFAULT];
  if (wide !== undefined) {
    const whole = wide.startsWith("-") ? -BigInt(wide.slice(1)) : BigInt(wide);
    return type.endsWith("64") ? exactInteger(whole) : Number(whole);
  }
  const value: unknown = options?.default;
  if (typeof value !== "string") return value;
  return type === "bytes" ? encodeUtf8(value) : restored(value);
}
