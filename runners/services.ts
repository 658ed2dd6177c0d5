import * as Context from "effect/Context";
import * as Effect from "effect/Effect";
import * as Layer from "effect/Layer";
import * as Scope from "effect/Scope";
import { Checkpoints, type CheckpointStore } from "../core/checkpoint.ts";
import { type TailraceError, usageError } from "../core/errors.ts";
import type { Plan, PlannedLayer, PlanNode } from "../dsl/plan.ts";
import { failingAt } from "./failures.ts";

/** The built layers of a plan. */
export interface Services {
  /** Runs an effect with the services that a node sees, and ties what it opens to the run. */
  at(node: PlanNode): <A>(effect: Effect.Effect<A, unknown, unknown>) => Effect.Effect<A, TailraceError>;
  /** The outermost store wins, so that `--checkpoints` overrides a script's own. */
  readonly checkpoints: CheckpointStore | undefined;
}

/** Builds the layers that some nodes see, by default all, in the current scope, and refuses a plan that lacks one. */
export const buildServices: (
  plan: Plan,
  nodes?: ReadonlyArray<PlanNode>,
) => Effect.Effect<Services, TailraceError, Scope.Scope> = Effect.fnUntraced(
  function* (plan, nodes = plan.nodes) {
    const scope = yield* Effect.scope;
    const ambient = Context.add(yield* Effect.context<never>(), Scope.Scope, scope) as Context.Context<unknown>;
    const memo = yield* Layer.makeMemoMap;
    const built = new Map<PlannedLayer, Context.Context<unknown>>();
    const seenThrough = (layers: ReadonlyArray<PlannedLayer>): Context.Context<unknown> =>
      layers.reduceRight((all, layer) => Context.merge(all, built.get(layer)!), ambient);

    const withOuter = (layer: PlannedLayer): PlannedLayer[] => [layer, ...layer.outer.flatMap(withOuter)];
    // A step that decodes payloads uses the serializers of their source.
    const seen = nodes.flatMap((node) => node.kind === "step" && node.decodes ? [node, node.decodes] : [node]);
    const needed = new Set(seen.flatMap((node) => node.layers.flatMap(withOuter)));
    for (const planned of plan.layers.filter((layer) => nodes === plan.nodes || needed.has(layer))) {
      const outer = seenThrough(planned.outer);
      const own = yield* Layer.buildWithMemoMap(planned.layer, memo, scope).pipe(
        Effect.provideContext(outer),
        failingAt({}),
      );
      built.set(planned, Context.merge(outer, own));
    }

    const contexts = new Map(seen.map((node) => [node, seenThrough(node.layers)]));
    for (const [node, context] of contexts) {
      const requires = node.kind === "source" ? node.source.requires : node.kind === "sink" ? node.sink.requires : [];
      const missing = requires?.find(({ key }) => !context.mapUnsafe.has(key));
      if (missing) {
        return yield* usageError(
          `${node.id} needs a layer that the pipeline does not provide`,
          `Add Pipeline.provide(${missing.layer}) at the end of the pipe`,
        );
      }
    }
    return {
      at: (node) => (effect) => failingAt({ step: node.id })(Effect.provideContext(effect, contexts.get(node)!)),
      checkpoints: [...built.values(), ambient].map((context) => Context.getOrUndefined(context, Checkpoints))
        .find((store) => store !== undefined),
    };
  },
);
