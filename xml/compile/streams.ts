import { asTailraceError, TailraceError } from "../../core/errors.ts";
import type { Batch } from "../../core/source.ts";
import { type Node, nodeOf, type Pipeline, pipelineOf, withStep } from "../../dsl/pipeline.ts";
import { make } from "../../dsl/sources.ts";
import type { Item, LoadedStream, Parameters, StreamClass } from "../classes.ts";
import { type Element, errorAt } from "../definition/element.ts";
import { loading, parametersIn, placed, type Scope } from "./scope.ts";

const MOST_IN_A_SLICE = 4096;
const SLICE_MS = 100;

export function isStream({ name }: Element): boolean {
  return /^(data)?stream$/i.test(name);
}

/** The items of a top-level `stream`. */
export async function itemsOf(element: Element, id: string, scope: Scope): Promise<Pipeline<Item, unknown>> {
  const parameters = parametersIn(scope, element);
  const found = scope.catalog.find("stream", parameters.required("class"), element);
  if ("connect" in found) {
    const limit = limitOf(parameters);
    const labeller = labellerOf(id, parameters);
    const items = await found.connect(parameters).catch((thrown) => Promise.reject(placed(element, thrown)));
    return withStep(refusingCheckpoints(items), {
      name: `stream ${id}`,
      shape: "one",
      copies: 1,
      limits: limit < Infinity,
      open() {
        const label = labeller();
        let left = limit;
        return { apply: (item: Item) => (left--, label(item)), remaining: () => left };
      },
    });
  }
  const { endless, read } = loadStream(element, id, found, scope);
  const source = make<Item, null>({
    name: `stream ${id}`,
    endless,
    async *read({ signal }) {
      try {
        yield* paced(read(signal));
      } catch (thrown) {
        // Never of kind `unavailable`: the runner would read again from the start, and double the items.
        const { kind } = asTailraceError(thrown);
        const { problem, hint } = placed(element, thrown);
        throw new TailraceError({ kind: kind === "unavailable" ? "failed" : kind, problem, hint, cause: thrown });
      }
    },
  });
  return refusingCheckpoints(pipelineOf({ kind: "source", inputs: [], source }));
}

function refusingCheckpoints(items: Pipeline<Item, unknown>): Pipeline<Item, unknown> {
  const resumeHint = "Checkpoints cannot hold the state of an XML definition's processors: leave out --checkpoints";
  const refusing = (node: Node): Node =>
    node.kind === "source"
      ? { ...node, source: { ...node.source, resumable: false, resumeHint } }
      : { ...node, inputs: node.inputs.map(refusing) } as Node;
  return pipelineOf(refusing(nodeOf(items)));
}

function loadStream(element: Element, id: string, found: StreamClass, scope: Scope): LoadedStream {
  const parameters = parametersIn(scope, element);
  const nested = new Map<string, LoadedStream>();
  for (const child of element.children) {
    if (!isStream(child)) throw errorAt(child, "Only streams can be inside a stream", "Move it to a <process>");
    const own = parametersIn(scope, child);
    const childId = own.required("id");
    const childClass = scope.catalog.find("stream", own.required("class"), child);
    if (nested.has(childId)) own.fail(`The id "${childId}" is used twice`, "Give each stream its own id");
    if ("connect" in childClass) throw errorAt(child, "This class cannot be nested", "Move it to the top level");
    nested.set(childId, loadStream(child, childId, childClass, scope));
  }
  const { endless, read } = loading(element, () => found.load(parameters, nested));
  const limit = limitOf(parameters);
  const labeller = labellerOf(id, parameters);
  return {
    endless: endless && limit === Infinity,
    async *read(signal) {
      const label = labeller();
      let left = limit;
      for await (const batch of read(signal)) {
        yield (batch.length > left ? batch.slice(0, left) : batch).map(label);
        if ((left -= batch.length) <= 0) return;
      }
    },
  };
}

function limitOf(parameters: Parameters): number {
  const limit = parameters.number("limit", -1);
  if (!Number.isInteger(limit)) parameters.fail(`The limit is ${limit}`, "Give a whole number");
  return limit > 0 ? limit : Infinity;
}

/** What every stream does to its items. */
function labellerOf(id: string, parameters: Parameters): () => (item: Item) => Item {
  const sequenceKey = parameters.all.get("sequenceKey");
  const prefix = parameters.text("prefix")?.trim();
  return () => {
    let count = 0;
    return (item) => {
      item.set("@stream", id);
      if (sequenceKey) item.set(sequenceKey, `0x${(count++).toString(16)}`);
      return prefix ? new Map(Array.from(item, ([key, value]) => [`${prefix}:${key}`, value])) : item;
    };
  };
}

/** Cuts batches to what the processes get through in a moment, so that slow ones print and stop without long waits. */
async function* paced(batches: ReturnType<LoadedStream["read"]>): AsyncIterable<Batch<Item, null>> {
  let size = 1;
  for await (const batch of batches) {
    for (let from = 0; from < batch.length;) {
      const values = batch.length <= size && from === 0 ? batch : batch.slice(from, from + size);
      from += values.length;
      const startedAt = performance.now();
      yield { values, position: null };
      const isSlow = performance.now() - startedAt > SLICE_MS;
      size = isSlow ? Math.ceil(size / 2) : Math.min(MOST_IN_A_SLICE, size + Math.ceil(size / 4));
    }
  }
}
