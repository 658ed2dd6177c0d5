import { copyIdsOf } from "../definition/copies.ts";
import { type Element, errorAt } from "../definition/element.ts";
import type { LoadedProcessor, Process, ProcessCopy } from "./model.ts";
import { copiesIn, loading, parametersIn, type Scope, withLocals } from "./scope.ts";

const PROCESS_CLASSES = ["stream.runtime.DefaultProcess", "stream.runtime.Monitor"];

/** Loads a `process` or `monitor`. Copies with different inputs become different processes. */
export function loadProcesses(element: Element, unnamed: string, scope: Scope): Process[] {
  const isMonitor = element.name.toLowerCase() === "monitor";
  const ignoresCopies = scope.spark && !element.attributes.has("groupBy");
  const copies = copiesIn(scope, element).slice(0, ignoresCopies ? 1 : undefined).map((outer) => {
    const name = parametersIn(outer, element).text("id") ?? unnamed;
    const id = "copy.id" in outer.locals ? `${name}-${outer.locals["copy.id"]}` : name;
    const inner = withLocals(outer, [["process.id", id]]);
    const parameters = parametersIn(inner, element);
    if (!PROCESS_CLASSES.includes(parameters.text("class") ?? PROCESS_CLASSES[0])) {
      parameters.fail(`Unknown process class "${parameters.text("class")}"`, "Leave out the attribute class");
    }
    const input = isMonitor
      ? undefined
      : parameters.text("source") ?? (scope.spark ? parameters.text("input") ?? name : parameters.required("input"));
    const output = parameters.text("output") ?? "";
    const copy: ProcessCopy = {
      id,
      outputs: (scope.spark ? output.split(",").map((part) => part.trim()) : [output]).filter((part) => part !== ""),
      continues: parameters.text("onError")?.toLowerCase() === "continue",
      processors: loadProcessors(element, inner),
    };
    const intervalMs = isMonitor ? Math.max(1, parameters.duration("interval", 1000)) : undefined;
    return { name, input, intervalMs, groupBy: parameters.text("groupBy"), copy };
  });
  return Array.from(Map.groupBy(copies, ({ input }) => input).values(), (sharing) => {
    const [{ copy, name, ...shared }] = sharing;
    const whole = sharing.length === copies.length;
    return { ...shared, element, name: whole ? name : copy.id, copies: sharing.map(({ copy }) => copy) };
  });
}

function loadProcessors(parent: Element, scope: Scope): LoadedProcessor[] {
  return parent.children.map((element) => loading(element, () => loadProcessor(element, scope)));
}

function loadProcessor(element: Element, scope: Scope): LoadedProcessor {
  const parameters = parametersIn(scope, element);
  const found = scope.catalog.find("processor", parameters.text("class") ?? element.name, element);
  const reference = [...parameters.all.keys()].find((name) => name.endsWith("-ref"));
  if (reference) throw errorAt(element, `The attribute ${reference} is not supported`, "Write it without -ref");
  const named = (names: ReadonlyArray<string> = [], idsIn: (text: string) => string[]): Map<string, string[]> =>
    new Map(names.filter((name) => parameters.text(name)).map((name) => [name, idsIn(parameters.text(name)!)]));
  return {
    element,
    id: parameters.text("id"),
    start: found.load(parameters),
    staysTogether: found.staysTogether ?? false,
    outlets: new Map(Array.from(
      named(found.outlets, (text) => copyIdsOf(text).map(({ id }) => id.trim())),
      ([name, ids]) => [name, name === "sink" || name === "queue" ? ids.slice(0, 1) : ids],
    )),
    services: named(found.services, (text) => text.split(",").map((id) => id.trim()).filter((id) => id !== "")),
    children: loadProcessors(element, scope),
  };
}
