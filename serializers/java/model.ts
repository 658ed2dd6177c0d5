import { errorAt } from "../limits.ts";

/** The tags of the stream protocol. */
export const Tag = {
  null: 0x70,
  reference: 0x71,
  descriptor: 0x72,
  object: 0x73,
  string: 0x74,
  array: 0x75,
  class: 0x76,
  block: 0x77,
  end: 0x78,
  reset: 0x79,
  longBlock: 0x7a,
  exception: 0x7b,
  longString: 0x7c,
  proxyDescriptor: 0x7d,
  enum: 0x7e,
} as const;

/** The flags of a class descriptor. */
export const Flag = { customData: 1, serializable: 2, externalizable: 4, blockMode: 8, enum: 16 } as const;

const MODULE_PROXY = "scala.runtime.ModuleSerializationProxy";

export const FORMAT = "Java serialization";

/** What a descriptor says of one class, without its superclasses. */
export interface Declaration {
  readonly name: string;
  readonly flags: number;
  readonly fieldNames: ReadonlyArray<string>;
  /** One type letter for each field. */
  readonly fieldTypes: string;
  /** The class that was last built on this declaration. Reusing it keeps what was worked out for it. */
  built?: JavaClass;
}

/** Turns an object into plain data. */
export type Form = (object: JavaObject, reducer: Reducer) => unknown;

/** What a form needs in order to turn the parts of its object into plain data. */
export interface Reducer {
  plain(value: unknown): unknown;
  list(values: ArrayLike<unknown>): unknown[];
  /** Takes keys and values in turn. */
  map(keysAndValues: ReadonlyArray<unknown>): unknown;
  /** Counts values that are made or visited without `plain` against the limit on expansion. */
  spend(values: number, at: JavaObject): void;
}

/** A class with its superclasses. */
export class JavaClass {
  readonly name: string;
  readonly parent: JavaClass | null;
  /** From the top superclass down, as the stream orders an object's data. */
  readonly lineage: ReadonlyArray<Declaration>;
  /** The class of a Scala `object`, or the proxy that Scala 2.13 writes for one. */
  readonly isModule: boolean;
  form: Form | undefined;
  #slots: Map<string, number> | undefined;

  constructor(declaration: Declaration, parent: JavaClass | null) {
    this.name = declaration.name;
    this.parent = parent;
    this.isModule = this.name.endsWith("$") || this.name === MODULE_PROXY;
    this.lineage = [...parent?.lineage ?? [], declaration];
  }

  /** Where each field stands among an object's values, by its name in the source. A subclass's field wins. */
  get slots(): ReadonlyMap<string, number> {
    return this.#slots ??= new Map(
      this.lineage.flatMap(({ fieldNames }) => fieldNames).map((name, slot) => [sourceName(name), slot]),
    );
  }
}

/** A field's name without the prefix or suffix that the Scala compiler gave it. */
export function sourceName(field: string): string {
  const prefix = field.lastIndexOf("$$");
  return (prefix > 0 && prefix + 2 < field.length ? field.slice(prefix + 2) : field).replace(/\$mc[A-Z]\$sp$/, "");
}

/** A run of raw bytes. */
export class Block {
  declare readonly bytes: Uint8Array;
  declare readonly start: number;
  declare readonly end: number;

  constructor(bytes: Uint8Array, start: number, end: number) {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
  }

  copy(): Uint8Array {
    return new Uint8Array(this.bytes.subarray(this.start, this.end));
  }
}

/** An object, array, enum constant or class, as the stream holds it. */
export class JavaObject {
  // `declare` keeps each field from being set twice, which shows in a profile.
  declare readonly tag: number;
  declare readonly type: JavaClass;
  declare readonly offset: number;
  /** Field values in stream order, an array's elements, or an enum constant's name. */
  declare readonly values: unknown[];
  /** The content of a byte array. */
  declare block: Block | undefined;
  /** The blocks and items that the classes wrote themselves. */
  declare custom: unknown[] | undefined;
  /** The plain form, once made, with its printed size and its levels. The size is -1 while it is being made. */
  declare plain: unknown;
  declare size: number;
  declare height: number;

  constructor(tag: number, type: JavaClass, offset: number) {
    this.tag = tag;
    this.type = type;
    this.offset = offset;
    this.values = [];
    this.block = this.custom = this.plain = undefined;
    this.size = this.height = 0;
  }

  has(name: string): boolean {
    return this.type.slots.has(name);
  }

  /** A field, by the first of its names that this release of the class has. */
  field(name: string, otherName: string = name): unknown {
    const slot = this.type.slots.get(name) ?? this.type.slots.get(otherName);
    const value = slot === undefined ? undefined : this.values[slot];
    return value === undefined ? this.fail(`has no field ${name}`) : value;
  }

  integer(name: string): number {
    const value = this.field(name);
    return Number.isInteger(value) ? value as number : this.fail(`has no integer in ${name}`);
  }

  object(name: string, otherName?: string): JavaObject {
    const value = this.field(name, otherName);
    return value instanceof JavaObject ? value : this.fail(`has no object in ${name}`);
  }

  /** The elements of an array in a field. */
  elements(name: string, otherName?: string): unknown[] {
    const array = this.object(name, otherName);
    if (array.tag !== Tag.array) this.fail(`has no array in ${name}`);
    return array.block === undefined ? array.values : Array.from(new Int8Array(array.block.copy()));
  }

  fail(problem: string): never {
    throw errorAt(this.offset, `Invalid ${FORMAT}: a ${this.type.name} ${problem}`);
  }
}

/** The class of the Scala `object` that a value stands for, if it does. */
export function moduleName(value: unknown): string | undefined {
  if (!(value instanceof JavaObject) || value.tag !== Tag.object || !value.type.isModule) return undefined;
  return (value.type.name.endsWith("$") ? value : value.object("moduleClass")).type.name;
}

/** A class name without its package, its enclosing classes and a closing `$`. */
export function simpleName(name: string): string {
  const end = name.endsWith("$") ? name.length - 1 : name.length;
  return name.slice(Math.max(name.lastIndexOf(".", end - 1), name.lastIndexOf("$", end - 1)) + 1, end);
}
