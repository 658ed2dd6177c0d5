// Before 2.13, most Scala collections are written as the trees and chains that they are in memory.
import { type Form, JavaObject, moduleName, type Reducer, Tag } from "./model.ts";

const VECTOR_BITS = 5;
const VECTOR_LEVELS = 6;

/** A 32-way tree. While it is dirty, the path to the focus is right only in the lower displays. */
export const vector: Form = (object, reducer) => {
  const [start, end, depth, focus] = ["startIndex", "endIndex", "depth", "focus"].map((name) => object.integer(name));
  if (start === end) return [];
  if (start < 0 || end < start || depth < 1 || depth > VECTOR_LEVELS || end > 2 ** (VECTOR_BITS * depth)) {
    object.fail("has impossible bounds");
  }
  reducer.spend(end - start, object);
  const displays = Array.from({ length: depth }, (_, level) => object.field(`display${level}`));
  const dirty = object.field("dirty") === true;
  const items: unknown[] = [];
  for (let index = start; index < end; index++) {
    let level = depth - 1;
    while (dirty && level > 0 && (index ^ focus) >>> VECTOR_BITS * level === 0) level--;
    let node = displays[level];
    for (; level >= 0; level--) {
      const isArray = node instanceof JavaObject && node.tag === Tag.array;
      node = isArray ? (node as JavaObject).values[index >>> VECTOR_BITS * level & 31] : undefined;
      if (node === undefined) object.fail("lacks an element");
    }
    items.push(reducer.plain(node));
  }
  return items;
};

/** The nodes of a binary search tree, in order. */
export function treeNodes(owner: JavaObject, reducer: Reducer): JavaObject[] {
  let node = owner.field("tree");
  if (node instanceof JavaObject && node.has("root")) node = node.field("root");
  const nodes: JavaObject[] = [];
  const path: JavaObject[] = [];
  while (node !== null || path.length > 0) {
    if (node === null) {
      nodes.push(path.pop()!);
      node = nodes.at(-1)!.field("right");
    } else {
      if (!(node instanceof JavaObject)) return owner.fail("holds no tree");
      reducer.spend(1, owner);
      path.push(node);
      node = node.field("left");
    }
  }
  return nodes;
}

/** The leaves of an IntMap or LongMap, as keys and values. */
export const trie: Form = (object, reducer) => {
  const items: unknown[] = [];
  const pending = [object];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    reducer.spend(1, object);
    if (node.has("left")) pending.push(node.object("right"), node.object("left"));
    else items.push(node.field("key"), node.field("value"));
  }
  return reducer.map(items);
};

/** The nodes of a ListMap or ListSet, newest first. */
export function chain(first: JavaObject, reducer: Reducer): JavaObject[] {
  const nodes: JavaObject[] = [];
  for (let node = first; moduleName(node) === undefined; node = node.object("$outer")) {
    reducer.spend(1, first);
    nodes.push(node);
  }
  return nodes;
}

/** A MutableList or mutable Queue. */
export const linkedList: Form = (object, reducer) => {
  const items: unknown[] = [];
  const length = object.integer("len");
  reducer.spend(Math.max(length, 0), object);
  for (let node = object.object("first0"); items.length < length; node = node.object("next")) {
    items.push(node.field("elem"));
  }
  return reducer.list(items);
};

/** A Stream. A tail that was never computed is code, so a marker ends the list in its place. */
export const stream: Form = (object, reducer) => {
  const items: unknown[] = [];
  for (let node = object; moduleName(node) === undefined; node = node.object("tlVal")) {
    items.push(reducer.plain(node.field("hd")));
    reducer.spend(1, object);
    if (node.field("tlVal") === null) return [...items, { $unevaluated: true }];
  }
  return items;
};
