// An object stream numbers its strings, classes and objects, and refers back to them by these handles. So a value
// cannot just be cut out of a stream, or pasted into one.
import { FIRST_HANDLE } from "../../../serializers/java/declarations.ts";
import { Block, Flag, JavaObject, Tag } from "../../../serializers/java/model.ts";
import { WIDTHS } from "../../../serializers/java/scalars.ts";
import { dataError } from "../../../serializers/limits.ts";

/** The other stream's view of the handles that come before the value. */
export interface Surroundings {
  /** By handle in the old stream: the whole item of a string, or `undefined` for a class or an object. */
  readonly before: ReadonlyArray<Uint8Array | undefined>;
  /** The handle that the value's first item gets in the new stream. */
  readonly firstHandle: number;
}

/**
 * The bytes of a value, renumbered for another stream. `parsed` is what the parser made of the item at `start`: it has
 * checked the bytes, and has found out which objects left out their fields.
 */
export function transplant(bytes: Uint8Array, start: number, parsed: unknown, around: Surroundings): Uint8Array {
  return new Transplant(bytes, start, around).run(parsed);
}

class Transplant {
  readonly #bytes: Uint8Array;
  readonly #before: Surroundings["before"];
  /** The new handle for each old one. */
  readonly #handles: Array<number | undefined>;
  readonly #output: Uint8Array;
  #nextHandle: number;
  #at: number;
  #copiedTo: number;
  #written = 0;

  constructor(bytes: Uint8Array, start: number, { before, firstHandle }: Surroundings) {
    this.#bytes = bytes;
    this.#before = before;
    this.#handles = before.map(() => undefined);
    this.#output = new Uint8Array(before.reduce((sum, item) => sum + (item?.length ?? 0), bytes.length - start));
    this.#nextHandle = firstHandle;
    this.#at = this.#copiedTo = start;
  }

  run(parsed: unknown): Uint8Array {
    this.#item(parsed);
    this.#copyTo(this.#at);
    return this.#output.subarray(0, this.#written);
  }

  #item(parsed?: unknown): void {
    const tag = this.#unsigned(1);
    if (tag === Tag.null) return;
    if (tag === Tag.reference) return this.#reference();
    if (tag === Tag.descriptor || tag === Tag.proxyDescriptor) return this.#descriptor(tag);
    if (tag === Tag.string || tag === Tag.longString) return this.#number(), this.#pass(tag === Tag.string ? 2 : 8);
    if (!(parsed instanceof JavaObject)) throw refusal("a class in it is annotated with an object");
    this.#item();
    this.#number();
    if (tag === Tag.enum) this.#item();
    else if (tag === Tag.array) this.#elements(parsed);
    else if (tag === Tag.object) this.#fields(parsed);
  }

  #reference(): void {
    const start = this.#at - 1;
    const old = this.#unsigned(4) - FIRST_HANDLE;
    this.#copyTo(start);
    this.#copiedTo = this.#at;
    const handle = this.#handles[old];
    if (handle !== undefined) {
      const wire = FIRST_HANDLE + handle;
      return this.#write([Tag.reference, wire >>> 24, wire >>> 16, wire >>> 8, wire]);
    }
    const text = this.#before[old];
    if (text === undefined) throw refusal("it refers to the Event around it");
    this.#handles[old] = this.#nextHandle++;
    this.#write(text);
  }

  #descriptor(tag: number): void {
    this.#number();
    if (tag === Tag.proxyDescriptor) { for (let left = this.#unsigned(4); left > 0; left--) this.#pass(2); }
    else {
      this.#pass(2);
      // The serialVersionUID and the flags.
      this.#at += 9;
      for (let left = this.#unsigned(2); left > 0; left--) {
        const type = String.fromCharCode(this.#unsigned(1));
        this.#pass(2);
        if (type === "L" || type === "[") this.#item();
      }
    }
    this.#contents([].values());
    this.#item();
  }

  #elements({ type, values, block }: JavaObject): void {
    if (block !== undefined) return this.#pass(4);
    this.#at += 4;
    for (const value of values) this.#value(type.name[1], value);
  }

  #fields({ type: { lineage }, values, custom = [] }: JavaObject): void {
    const items = custom.filter((item) => !(item instanceof Block)).values();
    if (lineage.at(-1)!.flags & Flag.externalizable) return this.#contents(items);
    let slot = 0;
    for (const { fieldTypes, flags } of lineage) {
      for (const type of fieldTypes) {
        const value = values[slot++];
        if (value !== undefined) this.#value(type, value);
      }
      if (flags & Flag.customData) this.#contents(items);
    }
  }

  #value(type: string, parsed: unknown): void {
    if (type === "L" || type === "[") this.#item(parsed);
    else this.#at += WIDTHS.get(type)!;
  }

  #contents(items: Iterator<unknown>): void {
    for (let tag; (tag = this.#bytes[this.#at]) !== Tag.end;) {
      if (tag !== Tag.block && tag !== Tag.longBlock) this.#item(items.next().value);
      else this.#at++, this.#pass(tag === Tag.block ? 1 : 4);
    }
    this.#at++;
  }

  #number(): void {
    this.#handles.push(this.#nextHandle++);
  }

  /** Moves past a length of that width, and as many bytes as it says. */
  #pass(width: number): void {
    const length = this.#unsigned(width);
    this.#at += length;
  }

  #unsigned(width: number): number {
    let value = 0;
    for (let left = width; left > 0; left--) value = value * 256 + this.#bytes[this.#at++];
    return value;
  }

  #copyTo(end: number): void {
    this.#write(this.#bytes.subarray(this.#copiedTo, end));
  }

  #write(bytes: ArrayLike<number>): void {
    this.#output.set(bytes, this.#written);
    this.#written += bytes.length;
  }
}

function refusal(reason: string): Error {
  return dataError(`The data of a Java-serialized Event cannot stand alone: ${reason}`);
}
