import { carriedRealPath } from "../../core/carried.ts";
import { type Element, errorAt } from "./element.ts";
import { locate, MAX_BYTES, readText } from "./files.ts";
import { MAX_NESTING, parseXml } from "./parse.ts";
import { evaluateProperties, isDeclaration, userProperties } from "./properties.ts";
import { Missing, substitute } from "./substitute.ts";

const MAX_INCLUDES = 1000;
const MAX_INCLUDE_DEPTH = 32;

/** A definition with its includes in place, and without its property elements. */
export interface Definition {
  readonly root: Element;
  readonly properties: ReadonlyMap<string, string>;
  /** To show to the user: files that were not found, which `streams` too only logs. */
  readonly warnings: ReadonlyArray<string>;
}

/** Reads a definition. `given` are the properties from the command line. */
export function loadDefinition(path: string, given: ReadonlyMap<string, string>): Definition {
  const source = readText(path, "xml");
  let root = parseXml(source, path);
  if (!/^(container|application)$/i.test(root.name)) {
    throw errorAt(root, "this is not the root of a definition", "Put everything in <container> or <application>");
  }
  const defaults = userProperties(given);
  const includes = new Includes(path, source.length);
  // An included file may define the property that names the next one, so the two take turns.
  while (true) {
    const { properties, missing, warnings } = evaluateProperties(root, defaults, given);
    const round = includes.resolve(root, properties);
    root = round.root;
    if (round.changed) continue;
    const undefinedName = missing ?? round.missing;
    if (undefinedName !== undefined) throw undefinedName.error(properties.keys());
    return { root: withoutDeclarations(root), properties, warnings: [...includes.warnings, ...warnings] };
  }
}

class Includes {
  readonly warnings: string[] = [];
  /** The real paths of the files that led to an included element, outermost first. */
  private readonly chains = new WeakMap<Element, ReadonlyArray<string>>();
  private count = 0;

  constructor(private readonly path: string, private size: number) {}

  /** Replaces each include whose address is known by now. Those that it brings in wait for the next call. */
  resolve(tree: Element, properties: ReadonlyMap<string, string>) {
    let changed = false;
    let missing: Missing | undefined;
    const visit = (parent: Element, depth: number): Element => {
      if (depth > MAX_NESTING) throw errorAt(parent, `elements nest more than ${MAX_NESTING} deep`, "Flatten them");
      const children = parent.children.flatMap((child) => {
        if (isDeclaration(child)) return [child];
        if (child.name.toLowerCase() !== "include") return [visit(child, depth + 1)];
        const source = child.attributes.get("url") ?? child.attributes.get("file");
        if (source === undefined) throw errorAt(child, "it names no file", 'Add url="file:…" or file="…"');
        const address = substitute(child, source.trim(), (name) => properties.get(name));
        if (address instanceof Missing) {
          missing ??= address;
          return [child];
        }
        changed = true;
        return this.contentOf(child, address, parent === tree);
      });
      return { ...parent, children };
    };
    const root = visit(tree, 1);
    return { root, changed, missing };
  }

  private contentOf(include: Element, address: string, atTop: boolean): ReadonlyArray<Element> {
    const path = locate(include, address);
    if (path === undefined) return this.notFound(include, address, atTop);
    const outer = this.chains.get(include) ?? [carriedRealPath(this.path)];
    const real = carriedRealPath(path);
    const chain = [...outer, real];
    const refuse = (problem: string) => errorAt(include, problem, "Remove one of the includes");
    if (outer.includes(real)) throw refuse(`the includes form a cycle: ${chain.join(" -> ")}`);
    if (outer.length > MAX_INCLUDE_DEPTH) throw refuse(`includes nest more than ${MAX_INCLUDE_DEPTH} deep`);
    if (++this.count > MAX_INCLUDES) throw refuse(`there are more than ${MAX_INCLUDES} includes`);

    const grow = (text: string) => {
      if ((this.size += text.length) > MAX_BYTES) throw refuse(`the definition grows past ${MAX_BYTES >> 20} MiB`);
      return text;
    };
    const fill = (text: string) =>
      text.replace(/\$\{include\.(id|copies)\}/g, (_, name: string) => grow(include.attributes.get(name) ?? ""));
    const adopt = (element: Element): Element => {
      const attributes = new Map(Array.from(element.attributes, ([name, value]) => [name, fill(value)]));
      const adopted = { ...element, attributes, text: fill(element.text), children: element.children.map(adopt) };
      this.chains.set(adopted, chain);
      return adopted;
    };
    return parseXml(grow(readText(path, "xml")), path).children.map(adopt);
  }

  private notFound(include: Element, address: string, atTop: boolean): [] {
    const hint = "Give a path from the working folder, or from the folder of this file";
    const byFile = !include.attributes.has("url");
    if (byFile && include.attributes.get("optional")?.toLowerCase() === "true") return [];
    if (!byFile || !atTop) throw errorAt(include, `${address} was not found`, hint);
    this.warnings.push(errorAt(include, `${address} was not found, and is left out`, hint).message);
    return [];
  }
}

function withoutDeclarations(element: Element): Element {
  return { ...element, children: element.children.filter((child) => !isDeclaration(child)).map(withoutDeclarations) };
}
