import { nearNames } from "../../core/suggest.ts";
import { type Job, type Pipeline, to } from "../../dsl/pipeline.ts";
import { make } from "../../dsl/sinks.ts";
import { merge } from "../../dsl/steps/merge.ts";
import type { Item } from "../classes.ts";
import { type Element, errorAt } from "../definition/element.ts";
import { loadProcesses } from "./load_process.ts";
import type { Model, Process, Service } from "./model.ts";
import { copiesIn, loading, parametersIn, placed, type Scope } from "./scope.ts";
import { isStream, itemsOf } from "./streams.ts";

type Ending = (items: Pipeline<Item, unknown>) => Job<unknown>;

const ELEMENTS = ["stream", "process", "monitor", "queue", "sink", "service"];

/** Loads the top-level elements. */
export async function loadElements(
  root: Element,
  scope: Scope,
  warn: (message: string) => void,
): Promise<Pick<Model, "streams" | "sinks" | "services" | "processes">> {
  const streams = new Map<string, Pipeline<Item, unknown>>();
  const sinks = new Map<string, Ending>();
  const services = new Map<string, Service>();
  const processes: Process[] = [];
  const [channelIds, processIds, serviceIds] = [new Ids(), new Ids(), new Ids()];

  for (const [index, element] of root.children.entries()) {
    const kind = isStream(element) ? "stream" : element.name.toLowerCase();
    if (kind === "process" || kind === "monitor") {
      const loaded = loadProcesses(element, `${kind}-${index + 1}`, scope);
      for (const { id } of loaded.flatMap(({ copies }) => copies)) processIds.claim(id, element);
      processes.push(...loaded);
    } else if (kind === "service") {
      const parameters = parametersIn(scope, element);
      const id = serviceIds.claim(parameters.required("id"), element);
      const found = scope.catalog.find("service", parameters.required("class"), element);
      const start = loading(element, () => found.load(parameters));
      services.set(id, { make: () => loading(element, start), stateless: found.stateless ?? false });
    } else if (ELEMENTS.includes(kind)) {
      const copies = copiesIn(scope, element).map((own) => ({ own, id: parametersIn(own, element).required("id") }));
      for (const [id, alike] of Map.groupBy(copies, ({ id }) => id)) {
        // Only streams-spark unites the copies of a stream under one id.
        for (const _ of scope.spark && kind === "stream" ? [id] : alike) channelIds.claim(id, element);
        if (kind === "queue") checkQueue(element, alike[0].own);
        else if (kind === "sink") sinks.set(id, await endingOf(element, id, alike[0].own));
        else {
          const all = await Promise.all(alike.map(({ own }) => itemsOf(element, id, own)));
          streams.set(id, all.length === 1 ? all[0] : merge(...all));
        }
      }
    } else {
      const [near] = nearNames(kind, ELEMENTS, 1);
      const hint = near ? `Did you mean <${near}>?` : `Known here: ${ELEMENTS.join(", ")}`;
      warn(errorAt(element, "This element is ignored", hint).message);
    }
  }
  if (channelIds.size === 0 && processes.length === 0 && !parametersIn(scope, root).boolean("server", false)) {
    throw errorAt(root, "The definition has no stream", "Add a <stream>, and a <process> that reads it");
  }
  return { streams, sinks, services, processes };
}

class Ids extends Map<string, Element> {
  claim(id: string, element: Element): string {
    const first = this.get(id);
    if (first === undefined) this.set(id, element);
    else if (first === element) {
      throw errorAt(element, `Its copies all have the id "${id}"`, "Put ${copy.id} in the id");
    } else {throw errorAt(
        element,
        `The id "${id}" is already used at ${first.file}:${first.line}`,
        "Give it another id",
      );}
    return id;
  }
}

function checkQueue(element: Element, scope: Scope): void {
  const parameters = parametersIn(scope, element);
  const name = parameters.text("class");
  if (name !== undefined && !/^stream\.io\.\w*BlockingQueue$/.test(name)) {
    parameters.fail(`Unknown queue class "${name}"`, "Leave out the class, or write stream.io.BlockingQueue");
  }
  if (parameters.number("capacity", 1) < 1) parameters.fail("The capacity must be positive", "Leave it out");
}

async function endingOf(element: Element, id: string, scope: Scope): Promise<Ending> {
  const parameters = parametersIn(scope, element);
  const found = scope.catalog.find("sink", parameters.required("class"), element);
  if ("connect" in found) return await found.connect(parameters).catch((e) => Promise.reject(placed(element, e)));
  const open = loading(element, () => found.load(parameters));
  return to(make<Item, ReturnType<typeof open>>({
    name: `sink ${id}`,
    open,
    write: (items, sink) => items.forEach((item) => sink.write(item)),
    close: (sink) => sink.close?.(),
  }));
}
