import { nearNames } from "../../core/suggest.ts";
import type { Job, Pipeline } from "../../dsl/pipeline.ts";
import type { Classes, Item, Parameters } from "../classes.ts";
import { type Element, errorAt } from "../definition/element.ts";

/** A stream class that is a pipeline, as a journal is. */
export interface SourceConnector {
  readonly kind: "stream";
  connect(parameters: Parameters): Promise<Pipeline<Item, unknown>>;
}

/** A sink class that ends a pipeline. */
export interface SinkConnector {
  readonly kind: "sink";
  connect(parameters: Parameters): Promise<(items: Pipeline<Item, unknown>) => Job<unknown>>;
}

/** Connectors by the class name that a definition gives them. */
export type Connectors = Readonly<Record<string, SourceConnector | SinkConnector>>;

type Known = Classes[string] | Connectors[string];

const PACKAGES = [
  "streams.performance",
  ...["script", "statistics", "monitor", "flow", "logic", "data.test", "data.vector", "data.stats", "data.filter"]
    .map((name) => `stream.${name}`),
  ...["filter", "data.tree", "data.mapper", "data"].map((name) => `stream.${name}`),
];

const simpleName = (name: string): string => name.slice(name.lastIndexOf(".") + 1);

/** Finds the class that an element means. */
export class Catalog {
  readonly #known: ReadonlyMap<string, Known>;
  readonly #packages: ReadonlyArray<string>;

  constructor(known: Readonly<Record<string, Known>>, imports: ReadonlyArray<string>) {
    this.#known = new Map(Object.entries(known));
    this.#packages = [...imports.map((name) => name.trim().replace(/\.\*?$/, "")).reverse(), ...PACKAGES];
  }

  find<Kind extends Known["kind"]>(kind: Kind, name: string, element: Element): Extract<Known, { kind: Kind }> {
    const found = [name, ...this.#packages.map((prefix) => `${prefix}.${name}`)]
      .map((full) => this.#known.get(full))
      .find((known) => known !== undefined);
    if (found === undefined) throw errorAt(element, `Unknown ${kind} class "${name}"`, this.#hint(kind, name));
    if (found.kind === kind) return found as Extract<Known, { kind: Kind }>;
    const place = found.kind === "processor" ? "Put it inside a <process>" : `Declare it with <${found.kind}>`;
    throw errorAt(element, `${name} is a ${found.kind}, not a ${kind}`, place);
  }

  #hint(kind: Known["kind"], name: string): string {
    const names = [...this.#known].filter(([, known]) => known.kind === kind).map(([full]) => full);
    const near = nearNames(simpleName(name), new Set(names.map(simpleName)))
      .flatMap((simple) => names.filter((full) => simpleName(full) === simple));
    const own = "A class of your own is written in TypeScript, and given with --classes MODULE";
    return near.length > 0 ? `Did you mean ${near.join(" or ")}? ${own}` : own;
  }
}
