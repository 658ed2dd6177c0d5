import * as Effect from "effect/Effect";
import type { Operator, Step, StepContext } from "../../dsl/step.ts";
import type { Item } from "../classes.ts";
import { cycleOf } from "./cycle.ts";
import { type Group, reasonToStay } from "./groups.ts";
import { groupOf, type Sent } from "./items.ts";
import type { Model } from "./model.ts";
import { type Host, startCopy, type Work } from "./running_copy.ts";
import type { Services } from "./services.ts";
import { chooser } from "./turns.ts";

/** What all the steps of a definition share. */
export interface Setting {
  readonly model: Model;
  readonly services: Services;
  /** The run has an error policy, which is to see each failure. */
  readonly hasErrorPolicy: boolean;
}

const NOTHING: ReadonlyArray<Sent> = [];
const SKIPS_TO_SHOW = 5;

/** The step that runs a process, a monitor, or the processes of a cycle. */
export function processStep(group: Group, setting: Setting): Step {
  const { members, inner } = group;
  const [first] = members;
  const isCycle = inner.size > 0;
  const wantsThreads = first.input !== undefined && members.some(({ copies }) => copies.length > 1);
  const reason = !wantsThreads
    ? undefined
    : isCycle
    ? "they are in a cycle of queues"
    : reasonToStay(first, setting.model);
  const threads = wantsThreads && reason === undefined ? first.copies.length : 1;
  const { groupBy } = first;
  return {
    name: members.map(({ name }) => name).join("+"),
    shape: "many",
    copies: threads,
    key: threads > 1 && groupBy !== undefined ? (item: Item) => groupOf(item, groupBy) : undefined,
    open: (context) =>
      Effect.acquireRelease(
        Effect.sync(() => {
          if (reason) context.warn(`The copies run on one thread, because ${reason}`);
          if (context.copy.brief) context.warn("On Spark the copies finish and start afresh in each epoch");
          return operatorOf(group, setting, context, threads > 1 ? context.copy : { index: 0, count: 1 });
        }),
        (operator) => Effect.sync(operator.close),
      ),
  };
}

function operatorOf(
  group: Group,
  { model, services, hasErrorPolicy }: Setting,
  context: StepContext,
  share: StepContext["copy"],
): Operator & { readonly close: () => void } {
  let sent: Sent[] = [];
  const skipped = context.counter("skipped");
  const host: Host = {
    properties: model.properties,
    services,
    send: (to, item) => void sent.push({ to, item }),
    print: (line) => void sent.push({ to: null, line }),
    skip: ({ problem }) => void (++skipped.count <= SKIPS_TO_SHOW && context.warn(`Skipped an item: ${problem}`)),
  };
  services.enter();
  const work = group.inner.size > 0 ? cycleOf(group, model, host, context) : workOf(group, host, share);
  const { intervalMs } = group.members[0];
  let tickAt = intervalMs === undefined ? Infinity : 0;
  let failure: { readonly thrown: unknown } | undefined;

  // A failure waits until what came before it has been printed and passed on.
  function perform(action: (value: never) => void, value?: unknown): ReadonlyArray<Sent> {
    try {
      if (failure === undefined) action(value as never);
    } catch (thrown) {
      if (hasErrorPolicy) throw thrown;
      failure = { thrown };
    }
    if (sent.length === 0) return NOTHING;
    const given = sent;
    sent = [];
    return given;
  }

  function tick(): void {
    for (const copy of work.copies) copy.take(new Map());
    tickAt = context.now() + intervalMs!;
  }

  function* end(): Iterable<Sent> {
    if (tickAt === 0) yield* perform(tick);
    tickAt = Infinity;
    yield* perform(work.finish);
    if (failure) throw failure.thrown;
  }

  return {
    apply: intervalMs === undefined ? (value) => perform(work.take, value) : () => NOTHING,
    dueAt: () => failure ? 0 : tickAt,
    wake() {
      if (failure) throw failure.thrown;
      return perform(tick);
    },
    end,
    drain: (final) => final || context.copy.brief ? end() : NOTHING,
    close() {
      // After a failure, files must still be closed.
      for (const copy of work.copies) {
        try {
          copy.finish();
        } catch (thrown) {
          context.warn((thrown as Error).message);
        }
      }
      services.leave();
    },
  };
}

function workOf({ members: [process] }: Group, host: Host, { index, count }: StepContext["copy"]): Work {
  const copies = process.copies.filter((_, at) => at % count === index).map((copy) => startCopy(copy, host));
  const choose = chooser(copies, process.groupBy);
  return {
    copies,
    take: copies.length === 1 ? copies[0].take : (item: Item) => choose(item).take(item),
    finish: () => copies.forEach((copy) => copy.finish()),
  };
}
