import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import process from "node:process";
import { encodingNamed, type TextOptions } from "../../connectors/files/encoding.ts";
import { checkInput, inputName } from "../../connectors/files/input.ts";
import { textBlocks } from "../../connectors/files/text.ts";
import { asTailraceError, TailraceError } from "../../core/errors.ts";
import type { Parameters } from "../classes.ts";
import { remoteLines } from "./remote.ts";

/** The text behind an element's `url`. */
export interface LineSource {
  /** For messages. It holds no password. */
  readonly name: string;
  lines(signal: AbortSignal): AsyncIterable<ReadonlyArray<string>>;
}

const FORMS = "Write file:PATH, classpath:/PATH, stdin:, http://…, https://… or tcp://HOST:PORT";

/** Checks `url` and `encoding`. Nothing is opened until the lines are read. */
export function lineSource(parameters: Parameters, onGuess?: TextOptions["onGuess"]): LineSource {
  const url = parameters.required("url").trim();
  const label = parameters.text("encoding");
  const encoding = label === undefined ? undefined : atElement(parameters, () => encodingNamed(label));
  const scheme = /^([a-z][a-z\d]+):/i.exec(url)?.[1].toLowerCase();
  if (scheme === "http" || scheme === "https" || scheme === "tcp") {
    if (!URL.canParse(url)) parameters.fail("The url is not valid", FORMS);
    const address = new URL(url);
    if (scheme === "tcp" && address.port === "") parameters.fail("The url has no port", "Write tcp://HOST:PORT");
    const name = `${scheme}://${address.host}${address.pathname}`;
    return { name, lines: (signal) => remoteLines(address, name, { encoding, onGuess }, signal) };
  }
  const path = localPath(url, scheme, parameters);
  return {
    name: inputName(path),
    async *lines(signal) {
      atElement(parameters, () => checkInput(path));
      try {
        for await (const block of textBlocks(path, { encoding, onGuess, signal }, undefined)) yield block.lines;
      } catch (thrown) {
        const { kind, problem, hint } = asTailraceError(thrown);
        // A definition takes its encoding from an attribute, not from a flag.
        if (!hint?.includes("--encoding")) throw thrown;
        throw new TailraceError({
          kind,
          problem,
          hint: 'Save it as UTF-8, or name its encoding: encoding="windows-1252"',
        });
      }
    },
  };
}

/** The path in a `file:` URL. Other text is a path already. */
export function filePath(url: string): string {
  return url.replace(/^file:(\/\/(?=\/))?/i, "");
}

/** Gives what `attempt` throws the element's place. */
export function atElement<A>(parameters: Parameters, attempt: () => A): A {
  try {
    return attempt();
  } catch (thrown) {
    const { problem, hint = "Correct the element's attributes" } = asTailraceError(thrown);
    return parameters.fail(problem, hint);
  }
}

function localPath(url: string, scheme: string | undefined, parameters: Parameters): string {
  if (scheme === "stdin") return "-";
  if (scheme === "file") return filePath(url);
  if (scheme === undefined) parameters.fail(`The url "${url}" has no scheme`, `For a file, write file:${url}`);
  if (scheme !== "classpath") parameters.fail(`A url that starts with ${scheme}: cannot be read`, FORMS);
  const roots = [...process.env.CLASSPATH?.split(delimiter) ?? [], "."];
  return roots.map((root) => join(root || ".", url.slice("classpath:".length))).find((path) => existsSync(path)) ??
    parameters.fail(`${url} was not found`, "Put it below the working folder, or below a folder in CLASSPATH");
}
