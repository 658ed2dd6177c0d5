import { type TailraceError, usageError } from "../../core/errors.ts";

/** An element of a definition, and where it stands. */
export interface Element {
  readonly name: string;
  /** In the order of the document. `${name}` is not yet substituted. */
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: ReadonlyArray<Element>;
  /** The text directly inside it, untrimmed. */
  readonly text: string;
  readonly file: string;
  readonly line: number;
}

/** A mistake in a definition, with its file, line and element. */
export function errorAt(element: Element, problem: string, hint: string): TailraceError {
  return usageError(`${element.file}:${element.line}: <${element.name}>: ${problem}`, hint);
}
