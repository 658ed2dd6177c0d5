// Writes a shape for people, or as the code of a Schema.
import type { Scalar, Seen } from "./shape.ts";
import { braced, keyOf } from "./text.ts";

const SCHEMAS = {
  string: "Schema.String",
  boolean: "Schema.Boolean",
  long: "JvmLong",
  decimal: "JvmBigDecimal",
  number: "Schema.Number",
  bytes: "Schema.Uint8Array",
  date: "Schema.Date",
  undefined: "Schema.Undefined",
  null: "Schema.Null",
  unknown: "Schema.Unknown",
};

type Leaf = keyof typeof SCHEMAS;

interface Notation {
  leaf(name: Leaf): string;
  array(item: string): string;
  record(value: string): string;
  field(key: string, shape: string, optional: boolean): string;
  struct(fields: string): string;
  union(members: ReadonlyArray<string>): string;
  nullable(shape: string): string;
}

/** A shape in the manner of a TypeScript type. */
export function shapeText(seen: Seen): string {
  return written(seen, {
    leaf: (name) => name,
    array: (item) => /^\w+$/.test(item) ? `${item}[]` : `Array<${item}>`,
    record: (value) => `Record<string, ${value}>`,
    field: (key, shape, optional) => `${key}${optional ? "?" : ""}: ${shape}`,
    struct: (fields) => fields,
    union: (members) => members.join(" | "),
    nullable: (shape) => `${shape} | null`,
  });
}

/** A Schema that every value seen fits. It adds the names that it needs from `tailrace/serializers` to `imports`. */
export function schemaCode(seen: Seen, imports: Set<string>): string {
  return written(seen, {
    leaf(name): string {
      if (name === "long" || name === "decimal") imports.add(SCHEMAS[name]);
      return SCHEMAS[name];
    },
    array: (item) => `Schema.Array(${item})`,
    record: (value) => `Schema.Record(Schema.String, ${value})`,
    field: (key, shape, optional) => `${key}: ${optional ? `Schema.optionalKey(${shape})` : shape}`,
    struct: (fields) => `Schema.Struct(${fields})`,
    union: (members) => `Schema.Union([${members.join(", ")}])`,
    nullable: (shape) => `Schema.NullOr(${shape})`,
  });
}

/** The first member of a union that fits wins. So text comes before `decimal`, and a struct, which fits much, last. */
function written(seen: Seen, notation: Notation): string {
  const { scalars, items, entries, fields = new Map<string, Seen>(), objects } = seen;
  if (seen.values === 0 || scalars.has("unknown")) return notation.leaf("unknown");
  const members = leavesOf(scalars).map(notation.leaf);
  if (items) members.push(notation.array(written(items, notation)));
  if (entries) members.push(notation.record(written(entries, notation)));
  else if (objects > 0) {
    const lines = [...fields].map(([name, field]) =>
      notation.field(keyOf(name), written(field, notation), field.values < objects)
    );
    members.push(notation.struct(braced(lines)));
  }
  if (members.length === 0) return notation.leaf("null");
  const shape = members.length === 1 ? members[0] : notation.union(members);
  return scalars.has("null") ? notation.nullable(shape) : shape;
}

function leavesOf(scalars: ReadonlySet<Scalar>): Leaf[] {
  const among = <Name extends Scalar>(...names: Name[]): Name[] => names.filter((name) => scalars.has(name));
  const numbers: Leaf[] = [];
  if (scalars.has("decimal") || among("long", "fraction").length === 2) numbers.push("decimal");
  else if (scalars.has("long")) numbers.push("long");
  if (scalars.has("non-finite") || (numbers.length === 0 && among("integer", "fraction").length > 0)) {
    numbers.push("number");
  }
  return [...among("string", "boolean"), ...numbers, ...among("bytes", "date", "undefined")];
}
