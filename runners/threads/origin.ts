import * as Effect from "effect/Effect";
import { usageError } from "../../core/errors.ts";
import type { Sink } from "../../core/sink.ts";
import { isJob, isPipeline, nodeOf, to } from "../../dsl/pipeline.ts";
import { type Plan, planOf } from "../../dsl/plan.ts";
import type { Origin } from "../options.ts";
import type { Setup } from "./messages.ts";

/** What must be the same in every thread. Sinks are opened only in the coordinator, so only their places count. */
export function outlineOf({ nodes }: Plan): string {
  return JSON.stringify(nodes.map((node) => [
    node.kind === "sink" ? "sink" : node.id,
    node.inputs.map((input) => nodes.indexOf(input)),
    node.kind === "source" ? node.source.identity : node.kind === "step" && [node.step.identity, node.step.copies],
  ]));
}

/** Loads the origin's module, and gives what it exports or makes. */
export async function loadOrigin({ module, args }: Origin): Promise<unknown> {
  const { default: exported } = await import(module);
  return typeof exported === "function" ? await exported(args) : exported;
}

/** Builds the coordinator's plan again. */
export function planAgain(made: unknown, { module }: Origin, setup: Setup): Plan {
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
