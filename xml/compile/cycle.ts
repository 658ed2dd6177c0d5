import { TailraceError } from "../../core/errors.ts";
import type { StepContext } from "../../dsl/step.ts";
import type { Item } from "../classes.ts";
import { errorAt } from "../definition/element.ts";
import type { Group } from "./groups.ts";
import { deepCopy } from "./items.ts";
import type { Model } from "./model.ts";
import { type Host, type RunningCopy, startCopy, type Work } from "./running_copy.ts";
import { chooser, inTurn, turnsOf } from "./turns.ts";

/** How many items one item may set going in a cycle. */
const MOST_ROUNDS = 1_000_000;

interface Queued {
  readonly to: string;
  readonly item: Item;
}

/**
 * Runs the processes of a cycle from a work list, which is emptied after each item from outside. The share of readers
 * outside the cycle is sent on under the queue's id.
 */
export function cycleOf({ members, inner }: Group, model: Model, host: Host, { warn }: StepContext): Work {
  let waiting: Queued[] = [];
  const send: Host["send"] = (to, item) => inner.has(to) ? waiting.push({ to, item }) : host.send(to, item);
  const started = members.map(({ copies }) => copies.map((copy) => startCopy(copy, { ...host, send })));
  const choosers = new Map(members.map((member, at) => [member, chooser(started[at], member.groupBy)]));
  const finished = new Set<RunningCopy>();
  let late = 0;

  const dealers = new Map(Array.from(inner, (queue) => {
    const readers = model.processes.filter(({ input }) => input === queue);
    const next = inTurn(turnsOf(readers));
    const give = (choose: ((item: Item) => RunningCopy) | undefined, item: Item): void => {
      const copy = choose?.(item);
      if (copy === undefined) host.send(queue, item);
      else if (finished.has(copy)) late++;
      else copy.take(item);
    };
    const everyone = new Set(readers.map((reader) => choosers.get(reader)));
    const deal = model.broadcast
      ? (item: Item) => everyone.forEach((choose) => give(choose, deepCopy(item)))
      : (item: Item) => give(choosers.get(next()), item);
    return [queue, deal];
  }));

  function settle(): void {
    for (let rounds = 0; waiting.length > 0;) {
      const due = waiting;
      waiting = [];
      if ((rounds += due.length) > MOST_ROUNDS) {
        const problem = `An item went round the cycle through "${due[0].to}" more than ${MOST_ROUNDS} times`;
        const error = errorAt(members[0].element, problem, "Give the cycle a way out, such as a condition on Enqueue");
        throw new TailraceError({ kind: "failed", problem: error.problem, hint: error.hint });
      }
      for (const { to, item } of due) dealers.get(to)!(item);
    }
  }

  const copies = started.flat();
  return {
    copies,
    take(queued: Queued) {
      waiting.push(queued);
      settle();
    },
    finish() {
      for (const copy of copies) {
        copy.finish();
        finished.add(copy);
        settle();
      }
      if (late > 0) warn(`Dropped ${late} items that were written to a process of the cycle after it had finished`);
      late = 0;
    },
  };
}
