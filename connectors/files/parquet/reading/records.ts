import type { SchemaElement } from "hyparquet";
import { dataError } from "../../../../serializers/limits.ts";
import { fieldsOf } from "../../../../serializers/plain.ts";
import { type Fields, setField } from "../../../../serializers/values.ts";
import type { ColumnCursor, Leaf, Meter } from "./column.ts";

const MAX_SCHEMA_DEPTH = 200;
/** A few bytes can declare a list of billions of nulls. */
const MAX_ROW_WEIGHT = 256 * 1024 * 1024;

/** A field of the schema. Its leaves are the columns from `firstColumn` up to `endColumn`. */
interface Field extends Leaf {
  readonly children: ReadonlyArray<Field>;
  readonly firstColumn: number;
  readonly endColumn: number;
}

/** The schema as a tree, and its leaves in the order of a row group's columns. */
export interface Shape {
  readonly root: Field;
  readonly leaves: ReadonlyArray<Leaf>;
}

type Read = () => unknown;

/** Builds the tree that a footer lists depth first. */
export function shapeOf(schema: ReadonlyArray<SchemaElement>): Shape {
  const leaves: Leaf[] = [];
  let next = 0;
  function field(depth: number, definition: number, repetition: number): Field {
    if (depth > MAX_SCHEMA_DEPTH) throw dataError(`it nests deeper than ${MAX_SCHEMA_DEPTH} levels`, "Flatten it");
    const element = schema[next++];
    if (element?.name === undefined) throw new Error("its schema is incomplete");
    if (depth > 0 && element.repetition_type !== "REQUIRED") definition++;
    if (depth > 0 && element.repetition_type === "REPEATED") repetition++;
    const firstColumn = leaves.length;
    const children: Field[] = [];
    while (children.length < (element.num_children ?? 0)) children.push(field(depth + 1, definition, repetition));
    if (new Set(children.map((child) => child.element.name)).size < children.length) {
      throw dataError("two of its columns have the same name", "Write it again with a name for each");
    }
    if (depth > 0 && children.length === 0) leaves.push({ element, definition, repetition });
    return { element, definition, repetition, children, firstColumn, endColumn: leaves.length };
  }
  return { root: field(0, 0, 0), leaves };
}

/** A function that puts the next row together from the columns of a row group. */
export function rowReader({ root }: Shape, columns: ReadonlyArray<ColumnCursor>, meter: Meter): Read {
  /** A field that may be null or repeated, given how to read it where it is present. */
  function occurrences(field: Field, present: Read = contents(field)): Read {
    const { element: { repetition_type: kind }, definition, repetition } = field;
    if (kind === "REQUIRED") return present;
    const own = columns.slice(field.firstColumn, field.endColumn);
    const [first] = own;
    const absent = (): boolean => {
      if (first.definition() >= definition) return false;
      for (const column of own) column.skip();
      return true;
    };
    if (kind !== "REPEATED") return () => absent() ? null : present();
    return () => {
      const items: unknown[] = [];
      if (absent()) return items;
      do {
        items.push(present());
        if (meter.weight > MAX_ROW_WEIGHT) {
          throw dataError("the lists of one row take more than 256 MB", "If it is not damaged, split that row");
        }
      } while (first.repetition() === repetition);
      return items;
    };
  }

  function contents(field: Field): Read {
    const { element, children } = field;
    if (children.length === 0) {
      const column = columns[field.firstColumn];
      return () => column.take();
    }
    const meaning = element.logical_type?.type ?? element.converted_type;
    const [entry] = children;
    if (children.length > 1 || entry.element.repetition_type !== "REPEATED") return struct(field);
    if (meaning === "LIST") {
      return occurrences(entry, wrapsItem(field, entry) ? occurrences(entry.children[0]) : undefined);
    }
    if (meaning !== "MAP" && meaning !== "MAP_KEY_VALUE") return struct(field);
    // A key that is itself nested cannot name a field, so such a map stays a list of its entries.
    if (entry.children.length !== 2 || entry.children[0].children.length > 0) return occurrences(entry);
    const [key, value] = entry.children.map((child) => occurrences(child));
    const pairs = occurrences(entry, () => [key(), value()]);
    return () => fieldsOf(pairs() as Array<[unknown, unknown]>);
  }

  function struct({ children }: Field): Read {
    const names = children.map(({ element }) => element.name);
    const reads = children.map((child) => occurrences(child));
    return () => {
      const fields: Fields = {};
      for (let index = 0; index < names.length; index++) setField(fields, names[index], reads[index]());
      return fields;
    };
  }

  const row = struct(root);
  return () => {
    for (const column of columns) if (column.repetition() !== 0) throw new Error("its lists do not line up");
    return row();
  };
}

/** Older writers repeat the item itself. Today's repeat a group that holds only the item. */
function wrapsItem(list: Field, entry: Field): boolean {
  return entry.children.length === 1 && entry.children[0].element.repetition_type !== "REPEATED" &&
    entry.element.name !== "array" && entry.element.name !== `${list.element.name}_tuple`;
}
