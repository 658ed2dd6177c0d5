// Infers a shape from values. Where a limit is reached the shape gets looser, so every value seen still fits it.
import { isBigDecimal } from "effect/BigDecimal";
import { fitsBits } from "../../serializers/numbers.ts";
import { type Fields, isPlainObject } from "../../serializers/values.ts";

/** A value without parts. `long` and `decimal` are too wide for a `number`, and `non-finite` is NaN or an infinity. */
export type Scalar =
  | "string"
  | "boolean"
  | "integer"
  | "fraction"
  | "long"
  | "decimal"
  | "non-finite"
  | "bytes"
  | "date"
  | "null"
  | "undefined"
  | "unknown";

/** What was seen at one place. */
export class Seen {
  values = 0;
  objects = 0;
  readonly scalars = new Set<Scalar>();
  items?: Seen;
  fields?: Map<string, Seen>;
  /** Takes the place of `fields` once the objects are known to be maps. */
  entries?: Seen;
}

const MOST_DEPTH = 12;
const MOST_FIELDS = 128;
const MOST_PLACES = 4000;
const LONGEST_FIELD_NAME = 200;
/** Shared references let a small payload stand for a huge tree. */
const MOST_VISITS = 2_000_000;

const FEW_FIELDS = 12;
const KEY_LIKE = /^(-?\d+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}|\d{4}-\d\d-\d\d.*)$/i;

/** Learns the shape of one type's payloads. */
export class ShapeLearner {
  readonly #root = new Seen();
  #places = 1;
  #visits = 0;

  add(value: unknown): void {
    this.#visits = 0;
    this.#visit(this.#root, value, 0);
  }

  /** Call it after the last value. */
  finish(): Seen {
    this.#findMaps(this.#root);
    return this.#root;
  }

  #visit(seen: Seen, value: unknown, depth: number): void {
    seen.values++;
    if (++this.#visits > MOST_VISITS) return void seen.scalars.add("unknown");
    const isArray = Array.isArray(value);
    if (!isArray && !isPlainObject(value)) return void seen.scalars.add(scalarOf(value));
    if (depth >= MOST_DEPTH) seen.scalars.add("unknown");
    if (seen.scalars.has("unknown")) return;
    if (!isArray) return this.#visitObject(seen, value, depth + 1);
    const items = seen.items ??= this.#newPlace();
    for (const item of value) this.#visit(items, item, depth + 1);
  }

  #visitObject(seen: Seen, value: Fields, depth: number): void {
    seen.objects++;
    for (const key of Object.keys(value)) {
      this.#visit(seen.entries ?? seen.fields?.get(key) ?? this.#newField(seen, key), value[key], depth);
    }
  }

  #newField(seen: Seen, key: string): Seen {
    const fields = seen.fields ??= new Map();
    const isFull = fields.size >= MOST_FIELDS || this.#places >= 2 * MOST_PLACES;
    if (isFull || key.length > LONGEST_FIELD_NAME) return this.#asMap(seen);
    const field = this.#newPlace();
    fields.set(key, field);
    return field;
  }

  #newPlace(): Seen {
    const place = new Seen();
    if (++this.#places > MOST_PLACES) place.scalars.add("unknown");
    return place;
  }

  #asMap(seen: Seen): Seen {
    for (const field of seen.fields?.values() ?? []) seen.entries = this.#merged(seen.entries, field);
    seen.fields = undefined;
    return seen.entries ??= this.#newPlace();
  }

  /** Uses up both. */
  #merged(into: Seen | undefined, other: Seen): Seen {
    if (into === undefined) return other;
    this.#places--;
    into.values += other.values;
    into.objects += other.objects;
    for (const scalar of other.scalars) into.scalars.add(scalar);
    if (other.items) into.items = this.#merged(into.items, other.items);
    if (other.entries) into.entries = this.#merged(into.entries, other.entries);
    for (const [key, field] of other.fields ?? []) {
      (into.fields ??= new Map()).set(key, this.#merged(into.fields.get(key), field));
    }
    if (into.entries || (into.fields?.size ?? 0) > MOST_FIELDS) this.#asMap(into);
    return into;
  }

  #findMaps(seen: Seen): void {
    if (looksLikeMap(seen)) this.#asMap(seen);
    for (const part of [seen.items, seen.entries, ...seen.fields?.values() ?? []]) if (part) this.#findMaps(part);
  }
}

/** Its keys are numbers, UUIDs or dates; or they are many, most of them rare, and their values are of one kind. */
function looksLikeMap({ fields, objects }: Seen): boolean {
  if (!fields?.size) return false;
  if ([...fields.keys()].every((key) => KEY_LIKE.test(key))) return true;
  const all = [...fields.values()];
  const kinds = new Set(all.map(kindOf));
  const presence = all.reduce((sum, field) => sum + field.values, 0) / (objects * all.length);
  return all.length > FEW_FIELDS && kinds.size === 1 && presence < 0.25;
}

function kindOf({ objects, items, scalars }: Seen): string {
  if (objects > 0 || items) return items ? "array" : "object";
  return scalars.has("string") ? "string" : scalars.has("boolean") ? "boolean" : "other";
}

function scalarOf(value: unknown): Scalar {
  switch (typeof value) {
    case "string":
      return "string";
    case "boolean":
      return "boolean";
    case "undefined":
      return "undefined";
    case "bigint":
      return fitsBits(value, 64) ? "long" : "decimal";
    case "number":
      if (Number.isSafeInteger(value)) return "integer";
      if (!Number.isFinite(value)) return "non-finite";
      return fitsBits(value, 64) ? "long" : "fraction";
  }
  if (value === null) return "null";
  if (value instanceof Uint8Array) return "bytes";
  if (value instanceof Date && !Number.isNaN(value.getTime())) return "date";
  return isBigDecimal(value) ? "decimal" : "unknown";
}
