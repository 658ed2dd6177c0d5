import { Buffer } from "node:buffer";
import { errorAt, MAX_DEPTH, TOO_DEEP } from "../limits.ts";
import { FIRST_HANDLE, readDeclaration } from "./declarations.ts";
import { Block, type Declaration, Flag, JavaClass, JavaObject, Tag } from "./model.ts";
import { readPrimitive, readText, WIDTHS } from "./scalars.ts";
import { StreamReader } from "./stream_reader.ts";

const MAGIC = 0xaced0005 | 0;
const MAX_SUPERCLASSES = 100;
/** How often one payload may be read again from an earlier byte. */
const MAX_RETRIES = 32;
/** Fields that are left out take memory but no bytes, so their number needs a bound. */
const MAX_UNWRITTEN_FIELDS = 100;
const LIBRARY_CLASS = /^(java|scala)\./;
/** Library classes that declare fields and write none. */
const WITHOUT_FIELDS = new Set(["scala.collection.mutable.ListBuffer", "scala.collection.immutable.$colon$colon"]);

/** Reads the grammar of an object stream. It knows no class, and runs nothing. */
export class Parser {
  readonly #reader: StreamReader;
  readonly #handles: unknown[] = [];
  #depth = 0;
  #retries = 0;
  #withoutFields: Set<Declaration> | undefined;

  constructor(bytes: Uint8Array) {
    this.#reader = new StreamReader(bytes);
    if (this.#reader.int() !== MAGIC) this.#reader.fail("it does not begin with AC ED 00 05", 0);
  }

  /** All items of the stream: at least one. */
  items(): unknown[] {
    const reader = this.#reader;
    const items: unknown[] = [];
    do {
      if (reader.bytes[reader.at] !== Tag.reset) items.push(this.#content());
      else this.#handles.length = 0, reader.at++;
    } while (reader.at < reader.bytes.length || items.length === 0);
    return items;
  }

  /** The class of the first item, if it has a descriptor, without reading the item. */
  firstClassName(): string | undefined {
    const { bytes, at } = this.#reader;
    if (bytes[at] !== Tag.object || bytes[at + 1] !== Tag.descriptor) return undefined;
    this.#reader.at += 2;
    return readDeclaration(this.#reader, [null]).name;
  }

  #content(): unknown {
    const tag = this.#reader.bytes[this.#reader.at];
    return tag === Tag.block || tag === Tag.longBlock ? this.#block() : this.#item();
  }

  /** The writer cuts raw data into blocks wherever its buffer fills, so neighbours are joined. */
  #block(): Block {
    const reader = this.#reader;
    const { bytes } = reader;
    let parts: Uint8Array[] | undefined;
    while (true) {
      const start = reader.skip(reader.unsigned(reader.byte() === Tag.block ? 1 : 4));
      const more = bytes[reader.at] === Tag.block || bytes[reader.at] === Tag.longBlock;
      if (!more && parts === undefined) return new Block(bytes, start, reader.at);
      if (reader.at > start) (parts ??= []).push(bytes.subarray(start, reader.at));
      if (more) continue;
      const joined = Buffer.concat(parts ?? []);
      return new Block(joined, 0, joined.length);
    }
  }

  #item(): unknown {
    const reader: StreamReader = this.#reader;
    const offset = reader.at;
    const tag = reader.byte();
    switch (tag) {
      case Tag.null:
        return null;
      case Tag.reference:
        return this.#referent();
      case Tag.string:
        return this.#string(reader.unsigned(2));
      case Tag.longString:
        return this.#string(reader.unsigned(4) * 2 ** 32 + reader.unsigned(4));
      case Tag.descriptor:
      case Tag.proxyDescriptor:
        reader.at--;
        return this.#class();
      case Tag.object:
      case Tag.array:
      case Tag.enum:
      case Tag.class: {
        const object = new JavaObject(tag, this.#class() ?? reader.fail("an object has no class", offset), offset);
        this.#handles.push(object);
        if (++this.#depth > MAX_DEPTH) throw errorAt(offset, TOO_DEEP);
        if (tag === Tag.object) this.#fill(object);
        else if (tag === Tag.array) this.#fillArray(object);
        else if (tag === Tag.enum && typeof (object.values[0] = this.#item()) !== "string") object.fail("has no name");
        this.#depth--;
        return object;
      }
      case Tag.exception:
        return reader.fail("its writer stopped with an exception", offset);
      default:
        return reader.fail(`0x${tag.toString(16).padStart(2, "0")} does not begin a value`, offset);
    }
  }

  #string(length: number): string {
    const text = readText(this.#reader, length);
    this.#handles.push(text);
    return text;
  }

  #referent(): unknown {
    const reader = this.#reader;
    return this.#handles[reader.int() - FIRST_HANDLE] ?? reader.fail("a reference leads nowhere", reader.at - 5);
  }

  #class(): JavaClass | null {
    const reader: StreamReader = this.#reader;
    const offset = reader.at;
    const tag = reader.byte();
    if (tag === Tag.null) return null;
    if (tag !== Tag.descriptor && tag !== Tag.proxyDescriptor) {
      const type = tag === Tag.reference && this.#referent();
      return type instanceof JavaClass ? type : reader.fail("a class descriptor is missing", offset);
    }
    if (++this.#depth > MAX_DEPTH) throw errorAt(offset, TOO_DEEP);
    // The handle stays empty meanwhile, so that no class can be its own superclass.
    const handle = this.#handles.push(null) - 1;
    const declaration = tag === Tag.descriptor ? readDeclaration(reader, this.#handles) : this.#proxy();
    // Annotations say where to load the class from.
    while (reader.bytes[reader.at] !== Tag.end) this.#content();
    reader.at++;
    const parent = this.#class();
    if (parent !== null && parent.lineage.length > MAX_SUPERCLASSES) {
      throw errorAt(offset, `A class has more than the limit of ${MAX_SUPERCLASSES} superclasses`);
    }
    if (declaration.built?.parent !== parent) declaration.built = new JavaClass(declaration, parent);
    this.#depth--;
    return this.#handles[handle] = declaration.built!;
  }

  #proxy(): Declaration {
    const reader = this.#reader;
    const count = reader.unsigned(4);
    reader.need(count * 2);
    const interfaces = Array.from({ length: count }, () => readText(reader, reader.unsigned(2)));
    return { name: `Proxy(${interfaces.join(", ")})`, flags: Flag.serializable, fieldNames: [], fieldTypes: "" };
  }

  #fillArray(array: JavaObject): void {
    const reader = this.#reader;
    const { name } = array.type;
    const type = name[1];
    const width = (name[0] === "[" ? WIDTHS.get(type) : undefined) ?? array.fail("is not an array");
    const length = reader.unsigned(4);
    reader.need(length * width);
    if (type === "B") array.block = new Block(reader.bytes, reader.skip(length), reader.at);
    else for (let index = 0; index < length; index++) array.values.push(this.#value(type));
  }

  #value(type: string): unknown {
    return type === "L" || type === "[" ? this.#item() : readPrimitive(this.#reader, type);
  }

  #fill(object: JavaObject): void {
    const { lineage } = object.type;
    const { flags } = lineage[lineage.length - 1];
    if (flags & Flag.externalizable) {
      if (!(flags & Flag.blockMode)) object.fail("is in the protocol of JDK 1.1, which only its class can read");
      return this.#customData(object);
    }
    if (!(flags & Flag.serializable) || flags & Flag.enum) object.fail("is not a serializable object");
    for (let index = 0; index < lineage.length; index++) {
      const declaration = lineage[index];
      const { fieldTypes } = declaration;
      if (declaration.flags & Flag.customData) this.#fillCustom(object, declaration);
      else for (let field = 0; field < fieldTypes.length; field++) object.values.push(this.#value(fieldTypes[field]));
    }
  }

  /** A `writeObject` method may leave out the fields, and the stream does not say so: only reading on tells. */
  #fillCustom(object: JavaObject, declaration: Declaration): void {
    const { name, fieldTypes } = declaration;
    const { at } = this.#reader;
    const values = object.values.length;
    const custom = object.custom?.length ?? 0;
    const handles = this.#handles.length;
    const depth = this.#depth;
    let withFields = (fieldTypes === "" || !WITHOUT_FIELDS.has(name)) && !this.#withoutFields?.has(declaration);
    let firstError: unknown;
    while (true) {
      try {
        if (!withFields && fieldTypes.length > MAX_UNWRITTEN_FIELDS) object.fail("has too many fields");
        for (let field = 0; field < fieldTypes.length; field++) {
          object.values.push(withFields ? this.#value(fieldTypes[field]) : undefined);
        }
        this.#customData(object);
        if (firstError !== undefined && !withFields) (this.#withoutFields ??= new Set()).add(declaration);
        return;
      } catch (error) {
        if (firstError !== undefined) throw firstError;
        if (fieldTypes === "" || LIBRARY_CLASS.test(name) || ++this.#retries > MAX_RETRIES) throw error;
        firstError = error;
      }
      withFields = !withFields;
      this.#reader.at = at;
      this.#handles.length = handles;
      this.#depth = depth;
      object.values.length = values;
      object.custom?.splice(custom);
    }
  }

  #customData(object: JavaObject): void {
    const reader = this.#reader;
    while (reader.bytes[reader.at] !== Tag.end) (object.custom ??= []).push(this.#content());
    reader.at++;
  }
}
