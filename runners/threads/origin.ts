import * as Effect from "effect/Effect";
import { loadModule } from "../../core/carried.ts";
import { usageError } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import { isJob, isPipeline, nodeOf, to } from "../../dsl/pipeline.ts";
import { nodesOf, type Plan, planOf } from "../../dsl/plan.ts";
import { handlingOf } from "../../dsl/side_sinks.ts";
import type { ErrorHandling } from "../../dsl/step.ts";
import type { Origin, RunOptions } from "../options.ts";

/** What a worker needs, besides its origin, to build the coordinator's plan. */
export interface Blueprint {
  readonly outline: string;
  readonly onError: Omit<ErrorHandling, "deadLetters">;
  readonly deadLetters: Pick<Sink<unknown>, "name" | "identity"> | undefined;
  readonly takesStored: boolean | undefined;
}

export function blueprintOf(plan: Plan, options: RunOptions): Blueprint {
  const { deadLetters, ...onError } = handlingOf(options.onError ?? "fail");
  return {
    outline: outlineOf(plan),
    onError,
    deadLetters: deadLetters && { name: deadLetters.name, identity: deadLetters.identity },
    takesStored: nodesOf(plan, "sink")[0].sink.takesStored,
  };
}

/** What must be the same in every thread. Sinks are opened only in the coordinator, so only their places count. */
function outlineOf({ nodes }: Plan): string {
  return JSON.stringify(nodes.map((node) => [
    node.kind === "sink" ? "sink" : node.id,
    node.inputs.map((input) => nodes.indexOf(input)),
    node.kind === "source" ? node.source.identity : node.kind === "step" && [node.step.identity, node.step.copies],
  ]));
}

/** Loads the origin's module, and gives what it exports or makes. */
export async function loadOrigin({ module, args }: Origin): Promise<unknown> {
  const { default: exported } = await loadModule(module);
  return typeof exported === "function" ? await exported(args) : exported;
}

/** Builds the coordinator's plan again. */
export function planAgain(made: unknown, { module }: Origin, setup: Blueprint): Plan {
  const standIn = (about: Pick<Sink<unknown>, "name" | "identity" | "takesStored">): Sink<unknown> => ({
    ...about,
    guarantee: "at-least-once",
    open: () => Effect.die("Sinks are opened in the coordinator"),
  });
  const job = isPipeline(made) ? to(standIn({ name: "sink", takesStored: setup.takesStored }))(made) : made;
  if (!isJob(job)) {
    throw usageError(
      `The default export of ${module} is not a pipeline`,
      "Export the pipeline, or a function that makes it",
    );
  }
  const plan = planOf(nodeOf(job), { ...setup.onError, deadLetters: setup.deadLetters && standIn(setup.deadLetters) });
  if (outlineOf(plan) === setup.outline) return plan;
  throw usageError(
    "A worker built another pipeline than the one that is being run",
    "Make the script give the same steps and sources each time that it is loaded",
  );
}
