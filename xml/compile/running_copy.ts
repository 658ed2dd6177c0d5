import { messageOf, TailraceError } from "../../core/errors.ts";
import type { Item, ProcessContext, Processor } from "../classes.ts";
import { type Element, errorAt } from "../definition/element.ts";
import { deepCopy } from "./items.ts";
import type { LoadedProcessor, ProcessCopy } from "./model.ts";
import type { Services } from "./services.ts";

/** What the step lends to the copies that it hosts. */
export interface Host {
  readonly properties: ReadonlyMap<string, string>;
  readonly services: Services;
  send(target: string, item: Item): void;
  print(line: string): void;
  /** Takes note of an item that a process with `onError="continue"` failed on. */
  skip(error: TailraceError): void;
}

export interface RunningCopy {
  take(item: Item): void;
  finish(): void;
}

/** The processes of a step at work. What they give goes to their host. */
export interface Work {
  readonly copies: ReadonlyArray<RunningCopy>;
  readonly take: (value: never) => void;
  readonly finish: () => void;
}

const GO_ON = 'To go on without such items, give the process onError="continue"';

/** Starts the processors of one copy of a process. */
export function startCopy({ id: processId, outputs, continues, processors }: ProcessCopy, host: Host): RunningCopy {
  const values = new Map<string, unknown>();

  function start({ element, id, outlets, services, children, start: begin }: LoadedProcessor): Processor {
    const context: ProcessContext = {
      processId,
      values,
      properties: host.properties,
      print: host.print,
      outlets: (parameter) =>
        (outlets.get(parameter) ?? []).map((target) => ({ write: (item) => host.send(target, deepCopy(item)) })),
      service(parameter) {
        const found = services.get(parameter)?.map((name) => host.services.get(name));
        return found?.length === 1 ? found[0] : found;
      },
    };
    try {
      const processor = begin(context, listOf(children, children.map(start)));
      if (id !== undefined) host.services.offer(id, processor);
      return processor;
    } catch (thrown) {
      throw failureAt(element, thrown, "Check the element's attributes");
    }
  }

  const list = listOf(processors, processors.map(start));
  return {
    take(item) {
      try {
        const result = list.process(item);
        if (result === null) return;
        for (let i = 0; i < outputs.length; i++) host.send(outputs[i], i === 0 ? result : deepCopy(result));
      } catch (thrown) {
        if (!continues) throw thrown;
        host.skip(thrown as TailraceError);
      }
    },
    finish: list.finish,
  };
}

function listOf(loaded: ReadonlyArray<LoadedProcessor>, running: ReadonlyArray<Processor>): Required<Processor> {
  let finished = false;
  return {
    process(first) {
      let item: Item | null = first;
      let at = 0;
      try {
        for (; at < running.length && item !== null; at++) {
          item = running[at].process(item);
          if (item !== null && !(item instanceof Map)) throw new Error("process must return an item (a Map), or null");
        }
        return item;
      } catch (thrown) {
        throw failureAt(loaded[at].element, thrown, GO_ON);
      }
    },
    finish() {
      if (finished) return;
      finished = true;
      // One failure must not keep the others from closing their files.
      const failures = running.flatMap((processor, at) => {
        try {
          processor.finish?.();
          return [];
        } catch (thrown) {
          return [failureAt(loaded[at].element, thrown, "It failed at the end of its input")];
        }
      });
      if (failures.length > 0) throw failures[0];
    },
  };
}

class ProcessorFailure extends TailraceError {}

function failureAt(element: Element, cause: unknown, otherwise: string): TailraceError {
  if (cause instanceof ProcessorFailure) return cause;
  const { problem: said, hint = otherwise } = cause instanceof TailraceError ? cause : { problem: messageOf(cause) };
  const problem = said.startsWith(`${element.file}:`) ? said : errorAt(element, said, hint).problem;
  return new ProcessorFailure({ kind: "failed", problem, hint, cause });
}
