import { messageOf, TailraceError } from "../../core/errors.ts";
import type { Parameters } from "../classes.ts";
import { copyIdsOf } from "../definition/copies.ts";
import { type Element, errorAt } from "../definition/element.ts";
import { parametersOf } from "../definition/parameters.ts";
import type { Catalog } from "./catalog.ts";

/** What the names in an element mean. */
export interface Scope {
  readonly catalog: Catalog;
  readonly properties: ReadonlyMap<string, string>;
  readonly locals: Readonly<Record<string, string>>;
  /** The definition was written for streams-spark. */
  readonly spark: boolean;
}

export function parametersIn({ properties, locals }: Scope, element: Element): Parameters {
  return parametersOf(element, properties, locals);
}

export function withLocals(scope: Scope, locals: Iterable<readonly [string, string]>): Scope {
  return { ...scope, locals: { ...scope.locals, ...Object.fromEntries(locals) } };
}

/** A scope for each copy of an element. */
export function copiesIn(scope: Scope, element: Element): Scope[] {
  const parameters = parametersIn(scope, element);
  const text = parameters.text("multiply") ?? parameters.text("copies");
  if (text === undefined || text.trim() === "") return [scope];
  return copyIdsOf(text, parameters.fail).map(({ id, parts }) =>
    withLocals(scope, [["copy.id", id], ...parts.map((part, index) => [`copy.id.${index}`, part] as const)])
  );
}

/** Gives the element's place to a failure that lacks it. */
export function loading<A>(element: Element, load: () => A): A {
  try {
    return load();
  } catch (thrown) {
    throw placed(element, thrown);
  }
}

export function placed(element: Element, thrown: unknown): TailraceError {
  if (thrown instanceof TailraceError && /:\d+: </.test(thrown.problem)) return thrown;
  const { problem, hint } = thrown instanceof TailraceError ? thrown : { problem: messageOf(thrown), hint: undefined };
  return errorAt(element, problem, hint ?? "Check the element's attributes");
}
