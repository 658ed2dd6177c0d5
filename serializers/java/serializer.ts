import type { Serializer } from "../../core/serializer.ts";
import { JavaObject, Tag } from "./model.ts";
import { Parser } from "./parser.ts";
import { PlainReducer } from "./reducer.ts";
import { scalaClassName } from "./scala.ts";
import { timeClassName } from "./time.ts";

const TIME_PROXY = "java.time.Ser";

/** What an object stream holds. */
export interface JavaStream {
  /** The class name of the value. */
  readonly type: string;
  /** Plain data. A stream of several values gives an array of them. */
  readonly value: unknown;
  /** The class name of what a field of the value holds, for envelopes. It is empty for null and for primitives. */
  readonly typeOfField: (name: string) => string;
}

/** Reads a Java object stream as data, without its classes. Throws a data error with the byte offset. */
export function readJavaStream(bytes: Uint8Array): JavaStream {
  const items = new Parser(bytes).items();
  const [first] = items;
  return {
    type: className(first),
    value: reduce(items, bytes),
    typeOfField: (name) => first instanceof JavaObject && first.has(name) ? className(first.field(name)) : "",
  };
}

/** Akka's Java serializer. It only reads. */
export const javaSerializer: Serializer = {
  id: 1,
  decode: (bytes) => reduce(new Parser(bytes).items(), bytes),
  typeOf(bytes): string {
    const name = new Parser(bytes).firstClassName();
    const isOwnName = name !== undefined && name !== TIME_PROXY && !name.startsWith("scala.");
    return isOwnName ? name : className(new Parser(bytes).items()[0]);
  },
};

function reduce(items: unknown[], bytes: Uint8Array): unknown {
  return new PlainReducer(bytes.length).stream(items);
}

function className(item: unknown): string {
  if (!(item instanceof JavaObject)) return typeof item === "string" ? "java.lang.String" : "";
  if (item.tag === Tag.class) return "java.lang.Class";
  return item.type.name === TIME_PROXY ? timeClassName(item) : scalaClassName(item) ?? item.type.name;
}
