import { scaledInteger, uuidText } from "./big_numbers.ts";
import { CustomData } from "./custom_data.ts";
import type { Form, JavaClass } from "./model.ts";
import { arrayStart, countedList, countedMap, findForm, firstOf, type Rule, unwrapped } from "./shapes.ts";
import { dateText, timeText } from "./time.ts";

const IMMUTABLE_MAP = 3;

/** What List.of, Set.of and Map.of write. */
const immutableCollection: Form = (object, reducer) => {
  const data = new CustomData(object);
  const items = data.rest(data.int());
  if ((object.integer("tag") & 0xff) !== IMMUTABLE_MAP) return reducer.list(items);
  return items.length % 2 === 0 ? reducer.map(items) : object.fail("has a key without a value");
};

/** The size is a field, and the custom data begins with a capacity. */
const sizedList: Form = (object, reducer) => reducer.list(new CustomData(object).skip(4).rest(object.integer("size")));

const treeSet: Form = (object, reducer) => {
  const data = new CustomData(object);
  data.item();
  return reducer.list(data.rest(data.int()));
};

const concurrentQueue: Form = (object, reducer) => {
  const data = new CustomData(object);
  return reducer.list(data.finish(data.until((item) => item === null)));
};

function concurrentMap(closingNulls: number): Form {
  return (object, reducer) => {
    const data = new CustomData(object);
    const items = data.until((item) => item === null);
    data.rest(closingNulls - 1);
    return items.length % 2 === 0 ? reducer.map(items) : object.fail("has a key without a value");
  };
}

const stringBuilder: Form = (object, reducer) => {
  const data = new CustomData(object);
  const length = data.int();
  const units = reducer.plain(data.rest(1)[0]);
  const isText = Array.isArray(units) && units.every((unit) => typeof unit === "string");
  return isText ? firstOf(object, units, length).join("") : object.fail("holds no text");
};

const copies: Form = (object, reducer) => {
  const length = Math.max(object.integer("n"), 0);
  reducer.spend(length, object);
  return reducer.list(new Array(length).fill(object.field("element")));
};

const RULES: ReadonlyArray<Rule> = [
  [/^java\.lang\.(Boolean|Byte|Character|Short|Integer|Long|Float|Double)$/, unwrapped("value")],
  [/^java\.lang\.StringBuilder$/, stringBuilder],
  [/^java\.math\.BigInteger$/, (object, reducer) => scaledInteger(object, 0, reducer)],
  [
    /^java\.math\.BigDecimal$/,
    (object, reducer) => scaledInteger(object.object("intVal"), object.integer("scale"), reducer),
  ],
  [/^java\.time\.Ser$/, (object, reducer) => reducer.plain(timeText(object))],
  [/^java\.(util\.Date|sql\.Timestamp)$/, dateText],
  [/^java\.util\.UUID$/, uuidText],
  [/^java\.util\.Currency$/, unwrapped("currencyCode")],
  [/^java\.net\.URI$/, unwrapped("string")],
  [/^java\.util\.concurrent\.atomic\.Atomic(Integer|Long|Reference)$/, unwrapped("value")],
  [/^java\.util\.concurrent\.atomic\.AtomicBoolean$/, (object) => object.integer("value") !== 0],

  [/^java\.util\.(ArrayList|PriorityQueue)$/, sizedList],
  [/^java\.util\.(LinkedList|ArrayDeque|concurrent\.CopyOnWriteArrayList)$/, countedList(0)],
  [/^java\.util\.Vector$/, arrayStart("elementData", "elementCount")],
  [/^java\.util\.Arrays\$ArrayList$/, unwrapped("a")],
  [/^java\.util\.HashSet$/, countedList(8)],
  [/^java\.util\.TreeSet$/, treeSet],
  [/^java\.util\.EnumSet\$SerializationProxy$/, unwrapped("elements")],
  [/^java\.util\.(HashMap|LinkedHashMap|Hashtable)$/, countedMap(4)],
  [/^java\.util\.(TreeMap|EnumMap|IdentityHashMap)$/, countedMap(0)],
  [/^java\.util\.CollSer$/, immutableCollection],
  [/^java\.util\.concurrent\.ConcurrentHashMap$/, concurrentMap(2)],
  [/^java\.util\.concurrent\.ConcurrentSkipListMap$/, concurrentMap(1)],
  [/^java\.util\.concurrent\.(ConcurrentLinked|LinkedBlocking)(Queue|Deque)$/, concurrentQueue],
  [/^java\.util\.concurrent\.CopyOnWriteArraySet$/, unwrapped("al")],
  [/^java\.util\.Collections\$(Unmodifiable|Synchronized|Checked)\w*Map$/, unwrapped("m")],
  [/^java\.util\.Collections\$(Unmodifiable|Synchronized|Checked)\w*$/, unwrapped("c"), "c"],
  [/^java\.util\.Collections\$Empty(List|Set)$/, () => []],
  [/^java\.util\.Collections\$EmptyMap$/, () => ({})],
  [/^java\.util\.Collections\$Singleton(List|Set)$/, (object, reducer) => reducer.list([object.field("element")])],
  [/^java\.util\.Collections\$SingletonMap$/, (object, reducer) => reducer.map([object.field("k"), object.field("v")])],
  [/^java\.util\.Collections\$CopiesList$/, copies],

  // java.util.Optional cannot be serialized, so events hold Guava's.
  [/^com\.google\.common\.base\.Present$/, unwrapped("reference"), "reference"],
  [/^com\.google\.common\.base\.Absent$/, () => null],
];

/** The form of a well-known Java class. */
export function jdkForm(type: JavaClass): Form | undefined {
  return findForm(RULES, type);
}
