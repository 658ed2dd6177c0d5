import { longOf } from "./big_numbers.ts";
import { CustomData } from "./custom_data.ts";
import { type Form, type JavaClass, JavaObject, moduleName, type Reducer, simpleName, Tag } from "./model.ts";
import { chain, linkedList, stream, treeNodes, trie, vector } from "./scala_structures.ts";
import { plainLong } from "./scalars.ts";
import { arrayStart, countedList, countedMap, findForm, type Rule, unwrapped } from "./shapes.ts";

const EMPTY_MAP = /^scala\.collection\.immutable\.(\w*Map\$Empty\w*Map|(Int|Long)Map\$Nil)\$$/;
const EMPTY_LIST = /^scala\.collection\.immutable\.(Nil|Vector0|\w+\$Empty\w*)\$$/;
const MAP_FACTORY = /^scala\.collection\.[\w.]*Map(Factory)?\$/;

const singleton: Form = (object, reducer) => {
  const name = moduleName(object) ?? object.type.name;
  if (name === "scala.None$") return null;
  if (name.startsWith("scala.")) {
    if (EMPTY_MAP.test(name)) return {};
    if (EMPTY_LIST.test(name)) return [];
  }
  return reducer.plain(simpleName(name));
};

function isEnd(item: unknown): boolean {
  const name = moduleName(item);
  return name === "scala.collection.generic.SerializeEnd$" || name === "scala.collection.immutable.ListSerializeEnd$";
}

/** Nearly all collections of Scala 2.13. */
const defaultProxy: Form = (object, reducer) => {
  const data = new CustomData(object);
  const count = data.int();
  const items = count < 0 ? data.finish(data.until(isEnd)) : data.rest(count);
  const factory = object.object("factory");
  if (!MAP_FACTORY.test(moduleName(factory) ?? factory.type.name)) return reducer.list(items);
  const keysAndValues: unknown[] = [];
  for (const pair of items) {
    if (!(pair instanceof JavaObject)) return object.fail("holds an entry that is not a pair");
    keysAndValues.push(pair.field("_1"), pair.field("_2"));
  }
  return reducer.map(keysAndValues);
};

function listThen(closingBytes: number): Form {
  return (object, reducer) => {
    const data = new CustomData(object);
    const items = data.until(isEnd);
    return reducer.list(data.skip(closingBytes).finish(items));
  };
}

/** The fields `key1`, `value1`, `key2` and so on, or `elem1` and so on. */
function numbered(object: JavaObject, ...prefixes: string[]): unknown[] {
  const items: unknown[] = [];
  const size = Number(object.type.name.at(-1));
  for (let index = 1; index <= size; index++) for (const prefix of prefixes) items.push(object.field(prefix + index));
  return items;
}

/** A mutable hash table before 2.13: load factor, size, seed, a flag and the items. */
function hashTable(object: JavaObject, itemsPerEntry: number): unknown[] {
  const data = new CustomData(object).skip(4);
  const size = data.int();
  return data.skip(5).rest(size * itemsPerEntry);
}

/** A sorted collection of late 2.12: size, ordering and the items. */
function treeProxy(object: JavaObject, itemsPerEntry: number): unknown[] {
  const data = new CustomData(object);
  const size = data.int();
  data.item();
  return data.rest(size * itemsPerEntry);
}

function entries(nodes: JavaObject[], reducer: Reducer): unknown {
  return reducer.map(nodes.flatMap((node) => [node.field("key"), node.field("value")]));
}

const queue: Form = (object, reducer) => {
  const [front, back] = reducer.list([object.field("out"), object.field("in")]);
  return Array.isArray(front) && Array.isArray(back) ? front.concat(back.toReversed()) : object.fail("holds no lists");
};

/** Ranges of Int, Long, BigInt and Char become their elements. Those of fractions keep their bounds. */
const range: Form = (object, reducer) => {
  const bounds = reducer.list(["start", "end", "step"].map((name) => object.field(name)));
  const inclusive = object.type.name.endsWith("$Inclusive");
  const numbers = bounds.map((bound) => typeof bound === "string" ? bound.charCodeAt(0) : bound);
  if (!numbers.every((bound) => typeof bound === "bigint" || Number.isSafeInteger(bound))) {
    return { start: bounds[0], end: bounds[1], step: bounds[2], inclusive };
  }
  const [start, end, step] = numbers.map((bound) => longOf(object, bound));
  if (step === 0n) object.fail("has a step of 0");
  const direction = step < 0n ? -1n : 1n;
  const span = (end - start) * direction - (inclusive ? 0n : 1n);
  const length = span < 0n ? 0 : Number(span / (step * direction)) + 1;
  reducer.spend(length * Math.ceil(Math.max(String(start).length, String(end).length) / 16), object);
  return Array.from({ length }, (_, index) => {
    const value = start + BigInt(index) * step;
    return typeof bounds[0] === "string" ? String.fromCharCode(Number(value)) : plainLong(value);
  });
};

const bitSet: Form = (object, reducer) => {
  const words: unknown[] = [];
  if (object.custom !== undefined) {
    const data = new CustomData(object);
    for (let left = data.int(); left > 0; left--) words.push(data.long());
    data.finish(words);
  }
  const stored = object.values.flatMap((value) => value instanceof JavaObject ? value.values : [value]);
  const members: number[] = [];
  words.concat(stored).forEach((word, index) => {
    const bits = BigInt.asUintN(64, longOf(object, word)).toString(2);
    reducer.spend(bits.length, object);
    for (let bit = 0; bit < bits.length; bit++) if (bits.at(-1 - bit) === "1") members.push(index * 64 + bit);
  });
  return members;
};

/** A value without a name of its own is named by its field in the enumeration, which 2.13 does not write. */
const enumerationValue: Form = (object, reducer) => {
  if (object.field("name") !== null) return reducer.plain(object.field("name"));
  const owner = object.object("outerEnum", "$outer");
  reducer.spend(owner.values.length, object);
  for (const [name, slot] of owner.type.slots) if (owner.values[slot] === object) return reducer.plain(name);
  return { enumeration: reducer.plain(simpleName(moduleName(owner) ?? owner.type.name)), id: object.integer("i") };
};

const bigInt: Form = (object, reducer) =>
  reducer.plain(object.field("_bigInteger", "bigInteger") ?? object.field("_long"));

const listSet: Form = (object, reducer) => {
  const items = chain(object, reducer).map((node) => node.field("elem", "head"));
  return reducer.list(object.has("elem") ? items.reverse() : items);
};

function collection(names: string): RegExp {
  return new RegExp(`^scala\\.collection\\.(${names.replace(/[.$]/g, "\\$&")})$`);
}

const RULES: ReadonlyArray<Rule> = [
  [/^scala\.runtime\.ModuleSerializationProxy$|\$$/, singleton],
  [/^scala\.Some$/, unwrapped("value", "x")],
  [/^scala\.util\.Left$/, (object, reducer) => ({ left: reducer.plain(object.field("value", "a")) })],
  [/^scala\.util\.Right$/, (object, reducer) => ({ right: reducer.plain(object.field("value", "b")) })],
  [/^scala\.math\.BigDecimal$/, unwrapped("bigDecimal")],
  [/^scala\.math\.BigInt$/, bigInt],
  [/^scala\.Enumeration\$Val$/, enumerationValue],
  [collection("generic.DefaultSerializationProxy"), defaultProxy],
  [collection("immutable.(List$SerializationProxy|$colon$colon)"), listThen(0)],
  [collection("mutable.ListBuffer"), listThen(5)],
  [collection("immutable.Map$Map[1-4]"), (object, reducer) => reducer.map(numbered(object, "key", "value"))],
  [collection("immutable.Set$Set[1-4]"), (object, reducer) => reducer.list(numbered(object, "elem"))],
  [collection("immutable.HashMap$SerializationProxy"), countedMap(0)],
  [collection("immutable.HashSet$SerializationProxy"), countedList(0)],
  [collection("immutable.Vector"), vector, "display0"],
  [collection("immutable.Stream$Cons"), stream, "hd"],
  [collection("immutable.Queue"), queue, "out"],
  [collection("immutable.(Numeric)?Range($Inclusive|$Exclusive)?"), range],
  [collection("(im)?mutable.BitSet($BitSet[12N]|$SerializationProxy)?"), bitSet],
  [
    collection("(im)?mutable.(ArraySeq|WrappedArray)$of\\w+"),
    (object, reducer) => reducer.list(object.elements("unsafeArray", "array")),
  ],
  [collection("mutable.ArraySeq"), arrayStart("array", "length"), "length"],
  [collection("mutable.ArrayBuffer"), arrayStart("array", "size0"), "size0"],
  [collection("mutable.(MutableList|Queue)"), linkedList, "first0"],
  [collection("(im)?mutable.Stack"), unwrapped("elems"), "elems"],
  [collection("(im)?mutable.(Sorted)?Map$WithDefault"), unwrapped("underlying"), "underlying"],
  [collection("mutable.(Linked)?HashMap"), (object, reducer) => reducer.map(hashTable(object, 2))],
  [collection("mutable.(Linked)?HashSet"), (object, reducer) => reducer.list(hashTable(object, 1))],
  [collection("immutable.TreeMap$TreeMapProxy"), (object, reducer) => reducer.map(treeProxy(object, 2))],
  [collection("immutable.TreeSet$TreeSetProxy"), (object, reducer) => reducer.list(treeProxy(object, 1))],
  [collection("(im)?mutable.TreeMap"), (object, reducer) => entries(treeNodes(object, reducer), reducer), "tree"],
  [
    collection("(im)?mutable.TreeSet"),
    (object, reducer) => reducer.list(treeNodes(object, reducer).map((node) => node.field("key"))),
    "tree",
  ],
  [collection("immutable.(Int|Long)Map$(Bin|Tip)"), trie],
  [
    collection("immutable.ListMap$Node"),
    (object, reducer) => entries(chain(object, reducer).reverse(), reducer),
    "$outer",
  ],
  [collection("immutable.ListSet$Node"), listSet, "$outer"],
];

/** The form of a class of the Scala library, or of a Scala `object`. */
export function scalaForm(type: JavaClass): Form | undefined {
  return findForm(RULES, type);
}

/** The class that a Scala serialization proxy stands for. */
export function scalaClassName(object: JavaObject): string | undefined {
  if (object.tag !== Tag.object || !object.type.name.startsWith("scala.")) return undefined;
  if (!object.type.name.endsWith(".DefaultSerializationProxy")) {
    return moduleName(object) ?? object.type.name.replace(/\$\w+Proxy$/, "");
  }
  const factory = object.object("factory");
  const companion = factory.has("factory") ? factory.object("factory") : factory;
  return (moduleName(companion) ?? companion.type.name).split("$")[0];
}
