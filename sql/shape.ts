// Notes every kind of value that each place of a row has held, so that types are chosen from all rows, not a sample.
import { Buffer } from "node:buffer";
import * as BigDecimal from "effect/BigDecimal";
import * as DateTime from "effect/DateTime";
import { isEnvelope } from "../core/event.ts";
import { dataError, MAX_DEPTH } from "../serializers/limits.ts";
import { fitsBits, formatDecimal, toDecimal } from "../serializers/numbers.ts";
import { fieldsOf } from "../serializers/plain.ts";
import { type Fields, isPlainObject } from "../serializers/values.ts";

export const Kind = { boolean: 1, number: 2, text: 4, bytes: 8, time: 16, list: 32, object: 64 } as const;

/** Starts text that stands for a value which JSON has no form for. A letter and the value's text follow. */
export const MARK = "\0";

/** An object with more fields is a map, whose keys are data. Rows and payloads get more room than what is inside. */
const MOST_FIELDS = [Infinity, 2000];
const MOST_INNER_FIELDS = 200;
const DEEPEST = 24;
const MOST_PLACES = 20_000;
/** Every whole number below this has at most nine digits. */
const SMALL = 1e9;

/** What all places of one table share. */
export class Census {
  places = 0;
  /** Some value was written with a {@link MARK}. */
  marked = false;
  /** Some text held half of a surrogate pair, which UTF-8 has no form for. */
  mended = false;
}

/** What one place has held. */
export class Shape {
  kinds = 0;
  /** The most digits before the point, and after it. */
  whole = 9;
  scale = 0;
  /** Some integer needs more than 64 bits. */
  huge = false;
  /** Some number is one that a double would round. */
  wide = false;
  /** NaN or an infinity came, or a Schema says that the numbers are doubles. */
  float = false;
  /** A Schema says that the numbers are decimals. */
  decimal = false;
  /** Its objects and lists are too varied or too deep for columns. */
  opaque: boolean;
  readonly fields: Map<string, Shape> = new Map();
  items: Shape | undefined;
  readonly census: Census;
  readonly depth: number;

  constructor(census: Census = new Census(), depth = 0) {
    this.census = census;
    this.depth = depth;
    this.opaque = depth > DEEPEST;
  }

  field(name: string): Shape {
    let found = this.fields.get(name);
    if (found !== undefined) return found;
    const crowded = ++this.census.places > MOST_PLACES && this.depth >= MOST_FIELDS.length;
    if (crowded || this.fields.size >= (MOST_FIELDS[this.depth] ?? MOST_INNER_FIELDS)) {
      this.opaque = true;
      this.fields.clear();
    }
    found = new Shape(this.census, this.depth + 1);
    if (this.opaque) {
      this.census.places--;
      found.opaque = true;
    } else this.fields.set(name, found);
    return found;
  }

  item(): Shape {
    return this.items ??= new Shape(this.census, this.depth + 1);
  }

  /** Notes a value, and gives it in a form that `JSON.stringify` loses nothing of. The value is not changed. */
  take(value: unknown): unknown {
    switch (typeof value) {
      case "string":
        this.kinds |= Kind.text;
        if (!value.isWellFormed()) return this.take(this.mended(value));
        return value.charCodeAt(0) === 0 ? this.mark("s", value) : value;
      case "number":
        this.kinds |= Kind.number;
        return Number.isInteger(value) && value < SMALL && value > -SMALL ? value : this.takeNumber(value);
      case "boolean":
        this.kinds |= Kind.boolean;
        return value;
      case "bigint":
        return this.takeWide(BigDecimal.make(value, 0));
      case "object":
        return value === null ? null : this.takeObject(value);
      default:
        return undefined;
    }
  }

  private mark(letter: string, text: string): string {
    this.census.marked = true;
    return MARK + letter + text;
  }

  private mended(text: string): string {
    this.census.mended = true;
    return text.toWellFormed();
  }

  private takeNumber(value: number): unknown {
    if (!Number.isFinite(value)) {
      this.float = true;
      return this.mark("f", String(value));
    }
    const text = String(value);
    const point = text.indexOf(".");
    if (text.includes("e") || (point < 0 && !Number.isSafeInteger(value))) this.count(toDecimal(value));
    else {
      this.whole = Math.max(this.whole, point < 0 ? text.length : point);
      if (point >= 0) this.scale = Math.max(this.scale, text.length - point - 1);
    }
    return value;
  }

  private takeWide(value: BigDecimal.BigDecimal): string {
    this.kinds |= Kind.number;
    this.wide = true;
    this.count(value);
    return this.mark("n", formatDecimal(value));
  }

  private count({ value, scale }: BigDecimal.BigDecimal): void {
    const whole = String(value < 0n ? -value : value).length - scale;
    this.whole = Math.max(this.whole, whole);
    this.scale = Math.max(this.scale, scale);
    this.huge ||= whole > 19 || (whole === 19 && scale <= 0 && !fitsBits(value * 10n ** BigInt(-scale), 64));
  }

  private takeObject(value: object): unknown {
    if (this.depth > MAX_DEPTH + 16) {
      throw dataError("A row is nested too deeply, or contains itself", "Flatten it in a map step");
    }
    if (Array.isArray(value)) {
      this.kinds |= Kind.list;
      const items = this.item();
      return value.map((item) => items.take(item));
    }
    if (isPlainObject(value)) return this.takeFields(value);
    if (BigDecimal.isBigDecimal(value)) return this.takeWide(value);
    if (value instanceof Uint8Array) {
      this.kinds |= Kind.bytes;
      return this.mark("b", Buffer.from(value.buffer, value.byteOffset, value.length).toString("base64"));
    }
    if (DateTime.isDateTime(value)) return this.take(DateTime.toDateUtc(value));
    if (value instanceof Date) {
      if (Number.isNaN(value.getTime())) throw dataError("A Date is invalid", "Replace it with null in a map step");
      this.kinds |= Kind.time;
      return this.mark("t", value.toISOString());
    }
    if (value instanceof Set) return this.take([...value]);
    if (value instanceof Map) return this.takeFields(fieldsOf(value));
    const own = (value as { toJSON?: () => unknown }).toJSON?.() ?? value;
    return own === value ? this.takeFields({ ...value }) : this.take(own);
  }

  private takeFields(fields: Fields): Fields {
    this.kinds |= Kind.object;
    if (isEnvelope(fields as object)) {
      const { raw: _raw, rawMetadata: _rawMetadata, ...printed } = fields;
      fields = printed;
    }
    let result = fields;
    for (const name in fields) {
      const taken = this.field(name).take(fields[name]);
      if (taken === fields[name]) continue;
      if (result === fields) result = { ...fields };
      result[name] = taken;
    }
    return result;
  }
}
