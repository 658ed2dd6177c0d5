import * as BigDecimal from "effect/BigDecimal";
import { errorAt, MAX_DECOMPRESSED_BYTES, MAX_DEPTH, TOO_DEEP } from "../limits.ts";
import { keyText } from "../plain.ts";
import { type Fields, setField } from "../values.ts";
import { formOf } from "./forms.ts";
import { type Block, JavaClass, JavaObject, type Reducer, Tag } from "./model.ts";
import { plainLong } from "./scalars.ts";

/** What a value counts against the limit on expansion, besides its text. */
const VALUE_SIZE = 16;
/** A payload with no sharing stays below this many times its length. */
const GROWTH = 32;

/**
 * Turns parsed items into plain data with no cycles. A shared object is made once, but counted each time it is used,
 * since whoever prints or compares the result pays each time.
 */
export class PlainReducer implements Reducer {
  readonly #limit: number;
  #size = 0;
  #depth = 0;
  #deepest = 0;

  constructor(payloadLength: number) {
    this.#limit = MAX_DECOMPRESSED_BYTES + GROWTH * payloadLength;
  }

  /** The one value of a stream, or an array of several. */
  stream(items: ReadonlyArray<unknown>): unknown {
    const plain = items.length === 1 ? this.plain(items[0]) : this.list(items);
    this.spend(0, { offset: 0 });
    return plain;
  }

  plain(value: unknown): unknown {
    this.#size += typeof value === "string" ? VALUE_SIZE + value.length : VALUE_SIZE;
    if (typeof value !== "object" || value === null) return typeof value === "bigint" ? plainLong(value) : value;
    if (value instanceof JavaObject) return this.#object(value);
    if (value instanceof JavaClass) return this.plain(value.name);
    const block = value as Block;
    this.#size += block.end - block.start;
    return block.copy();
  }

  list(values: ArrayLike<unknown>): unknown[] {
    const items: unknown[] = [];
    for (let index = 0; index < values.length; index++) items.push(this.plain(values[index]));
    return items;
  }

  /** An object, or a list of pairs where the keys cannot name fields. */
  map(keysAndValues: ReadonlyArray<unknown>): unknown {
    const items = this.list(keysAndValues);
    const fields: Fields = {};
    for (let index = 0; index < items.length; index += 2) {
      const name = canNameField(items[index]) ? keyText(items[index]) : undefined;
      if (name === undefined || Object.hasOwn(fields, name)) {
        return Array.from({ length: items.length / 2 }, (_, pair) => items.slice(pair * 2, pair * 2 + 2));
      }
      setField(fields, name, items[index + 1]);
    }
    return fields;
  }

  spend(values: number, at: { readonly offset: number }): void {
    if ((this.#size += values * VALUE_SIZE) <= this.#limit) return;
    const limit = `${MAX_DECOMPRESSED_BYTES / 2 ** 20} MiB`;
    throw errorAt(at.offset, `Shared references or ranges expand the value past the limit of ${limit}`);
  }

  #object(object: JavaObject): unknown {
    if (object.size < 0) return { $cycle: this.plain(object.type.name) };
    const depth = this.#depth;
    if (depth + Math.max(object.height, 1) > MAX_DEPTH) throw errorAt(object.offset, TOO_DEEP);
    if (object.height > 0) {
      this.#size += object.size;
      this.#deepest = Math.max(this.#deepest, depth + object.height);
    } else {
      const size = this.#size;
      const deepest = this.#deepest;
      object.size = -1;
      this.#deepest = ++this.#depth;
      object.plain = object.tag === Tag.object
        ? (object.type.form ??= formOf(object.type))(object, this)
        : this.#other(object);
      object.size = this.#size - size;
      object.height = this.#deepest - depth;
      this.#depth = depth;
      this.#deepest = Math.max(deepest, this.#deepest);
    }
    this.spend(0, object);
    return object.plain;
  }

  #other({ tag, type, values, block }: JavaObject): unknown {
    if (tag === Tag.array) return block === undefined ? this.list(values) : this.plain(block);
    return this.plain(tag === Tag.enum ? values[0] : type.name);
  }
}

function canNameField(key: unknown): boolean {
  return typeof key !== "object" || key === null || BigDecimal.isBigDecimal(key);
}
