import { usageError } from "../core/errors.ts";
import { inputOf, type Job, jobOf, type Node, type Pipeline, pipelineOf } from "./pipeline.ts";
import { DROP, type Step } from "./step.ts";

/** A meeting point of pipelines that run in one {@link all}. */
export interface Queue<A> {
  /** Ends a pipeline in the queue. */
  readonly write: <R>(self: Pipeline<A, R>) => Job<R>;
  /** A new reader. Readers get the values in turn, and end when all writers have. */
  readonly read: () => Pipeline<A>;
}

/** A named queue for any number of writers and readers. Writers wait for the readers, so it never grows. */
export function queue<A>(name: string): Queue<A> {
  return {
    write: (self) => jobOf({ kind: "enqueue", inputs: [inputOf(self, `The queue ${name}`)], queue: name }),
    read: () => pipelineOf({ kind: "dequeue", inputs: [], queue: name }),
  };
}

/** For each reader among the nodes, the steps that stand for it: they lead back to its queue's writers. */
export function queueSteps(nodes: ReadonlyArray<Node>): Map<Node, Node> {
  const steps = new Map<Node, Node>();
  const ends = nodes.filter((node) => node.kind === "enqueue" || node.kind === "dequeue");
  for (const [name, own] of Map.groupBy(ends, (node) => node.queue)) {
    const [writers, readers] = ["enqueue", "dequeue"].map((kind) => own.filter((node) => node.kind === kind));
    if (writers.length === 0 || readers.length === 0) {
      const problem = `Nothing ${writers.length === 0 ? "writes to" : "reads"} the queue "${name}"`;
      throw usageError(problem, "Run its writers and readers together, with Pipeline.all");
    }
    const common = { shape: "one", payloads: "unused", single: true, portable: true } as const;
    const head: Node = {
      kind: "step",
      inputs: writers,
      step: { ...common, name: `queue ${name}`, open: () => ({ apply: (value) => value }) },
    };
    readers.forEach((reader, index) => {
      const open: Step["open"] = ({ counter }) => {
        const seen = counter("seen");
        return { apply: (value) => seen.count++ % readers.length === index ? value : DROP };
      };
      steps.set(reader, { kind: "step", inputs: [head], step: { ...common, name: `read ${name}`, open } });
    });
  }
  return steps;
}
