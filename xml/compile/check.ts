import { nearNames } from "../../core/suggest.ts";
import { errorAt } from "../definition/element.ts";
import { type Model, processorsOf, servicesOf, targetsOf } from "./model.ts";

/** Refuses references that lead nowhere. */
export function checkReferences({ processes, streams, sinks, services }: Model): void {
  const written = new Set([...streams.keys(), ...processes.flatMap((process) => [...targetsOf(process)])]);
  const processors = processes.flatMap(processorsOf);
  const serviceIds = new Set([...services.keys(), ...processors.flatMap(({ id }) => id ?? [])]);
  for (const process of processes) {
    const { element, input } = process;
    if (input !== undefined && sinks.has(input)) {
      throw errorAt(element, `The input "${input}" is a sink, which cannot be read`, "Declare it as a <queue>");
    }
    if (input !== undefined && !written.has(input)) {
      const hint = nearOr(input, written, "Declare a <stream> with this id, or name it as the output of a process");
      throw errorAt(element, `Nothing writes to the input "${input}"`, hint);
    }
    const stream = [...targetsOf(process)].find((id) => streams.has(id));
    if (stream !== undefined) {
      throw errorAt(element, `"${stream}" is a stream, which cannot be written to`, "Name a queue or a sink");
    }
  }
  for (const processor of processors) {
    const unknown = servicesOf(processor).find((id) => !serviceIds.has(id));
    if (unknown === undefined) continue;
    const hint = nearOr(unknown, serviceIds, "Declare a <service> with this id");
    throw errorAt(processor.element, `Unknown service "${unknown}"`, hint);
  }
}

function nearOr(typed: string, valid: Iterable<string>, otherwise: string): string {
  const [near] = nearNames(typed, valid, 1);
  return near === undefined ? otherwise : `Did you mean "${near}"? ${otherwise}`;
}
