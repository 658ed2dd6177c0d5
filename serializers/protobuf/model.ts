import type { ProtobufReader, ProtobufWriter } from "../akka/wire.ts";
import type { Fields } from "../values.ts";

/** The low three bits of a field's tag. */
export const Wire = { varint: 0, fixed64: 1, delimited: 2, groupStart: 3, groupEnd: 4, fixed32: 5 } as const;

/** A number, text, bytes or an enum. */
export interface Scalar {
  readonly wire: number;
  /** What a field reads as if it is not stored. */
  readonly zero: unknown;
  readonly read: (reader: ProtobufReader) => unknown;
  /** Throws a data error if the value does not fit. */
  readonly write: (writer: ProtobufWriter, value: unknown) => void;
}

/** A field of a message. A map is a list of entries, which have the fields `key` and `value`. */
export interface Field {
  readonly name: string;
  readonly number: number;
  readonly type: Scalar | Message;
  /** A field that is not stored reads as its zero if `implicit`, and as its fallback or null if `optional`. */
  readonly rule: "implicit" | "optional" | "required" | "list" | "packed" | "map";
  readonly fallback?: unknown;
  readonly oneof?: string;
  /** Stored between two tags, not after a length. */
  readonly group?: boolean;
}

/** The form of a message that users see, where that is not an object of its fields. */
export interface View {
  readonly show: (fields: Fields, depth: number) => unknown;
  readonly store: (value: unknown, depth: number) => Fields;
}

/** A message type. Its fields are added later, since types can refer to each other. */
export class Message {
  readonly name: string;
  readonly view: View | undefined;
  readonly fields: Field[] = [];
  /** From a field's number to its place in `fields`. */
  readonly places: Map<number, number> = new Map();

  constructor(name: string, view?: View) {
    this.name = name;
    this.view = view;
  }

  add(...fields: Field[]): this {
    for (const field of fields) this.places.set(field.number, this.fields.push(field) - 1);
    return this;
  }
}
