// Turns a worker's modules into one piece of code, with esbuild.
import { readFileSync } from "node:fs";
import { dirname, extname, resolve } from "node:path";
import process from "node:process";
import { pathToFileURL } from "node:url";
import type { BuildFailure, Loader, Message, Plugin } from "esbuild";
import { usageError } from "../../../core/errors.ts";
import { loadFailure } from "../../../core/optional.ts";
import { imports } from "./imports.ts";
import { isUsers, OUR_ROOT } from "./packages.ts";

type Esbuild = typeof import("esbuild");

const TARGET = "node22";
const KNOWS_ITS_PLACE = /import\.meta|__dirname|__filename/;
const KNOWS_ITS_NAME = /constructor\.name/;
/** esbuild's test for whether the default export of a CommonJS module is all its exports. */
const DEFAULT_IS_EXPORTS = "isNodeMode||!mod||!mod.__esModule";

/** Builds share one esbuild process, which the last of them stops. */
let running = 0;

/** The code of `entry` and all that it imports, as a function body, and the text of the user's modules in it. */
export async function compile(entry: string): Promise<{ code: string; usersSources: Iterable<string> }> {
  const esbuild = await import("esbuild").catch((cause) => Promise.reject(loadFailure("esbuild", cause)));
  const sources = new Map<string, string>();
  running++;
  try {
    const { outputFiles: [{ text }] } = await esbuild.build({
      stdin: { contents: entry, resolveDir: OUR_ROOT },
      absWorkingDir: OUR_ROOT,
      bundle: true,
      write: false,
      format: "esm",
      platform: "node",
      target: TARGET,
      // Names stay, so that an error reads as it does in a local run.
      minifyWhitespace: true,
      minifySyntax: true,
      legalComments: "none",
      logLevel: "silent",
      plugins: [imports, asInCoordinator(esbuild, sources)],
    });
    // On Deno and Node it always is, whatever the importer's extension.
    const code = process.versions.bun ? text : text.replace(DEFAULT_IS_EXPORTS, "true");
    return { code, usersSources: sources.values() };
  } catch (thrown) {
    const first = (thrown as Partial<BuildFailure>).errors?.[0];
    if (first === undefined) throw thrown;
    const hint = typeof first.detail === "string" ? first.detail : "Correct the script, or run without --master";
    throw usageError(`Cannot bundle the script for Spark: ${first.text}${placeOf(first, sources)}`, hint);
  } finally {
    if (--running === 0) await esbuild.stop();
  }
}

/** Keeps what bundling would change: where a module is, and the names of its classes and functions. */
function asInCoordinator(esbuild: Esbuild, usersSources: Map<string, string>): Plugin {
  return {
    name: "as-in-coordinator",
    setup: (build) =>
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path, with: attributes }) => {
        if (attributes.type !== undefined) return undefined;
        const text = readFileSync(path, "utf8");
        if (isUsers(path)) usersSources.set(path, text);
        const keepNames = isUsers(path) || KNOWS_ITS_NAME.test(text);
        if (!keepNames && !KNOWS_ITS_PLACE.test(text)) return undefined;
        const meta = { url: pathToFileURL(path).href, filename: path, dirname: dirname(path), main: false };
        const define = {
          "import.meta": JSON.stringify(meta),
          "import.meta.env": "process.env",
          __filename: JSON.stringify(meta.filename),
          __dirname: JSON.stringify(meta.dirname),
        };
        const loader = extname(path).replace(/^\.[cm]?/, "") as Loader;
        try {
          const { code } = await esbuild.transform(text, {
            sourcefile: path,
            loader,
            target: TARGET,
            keepNames,
            define,
          });
          return { contents: code, loader: "js" };
        } catch (thrown) {
          const { errors } = thrown as Partial<BuildFailure>;
          if (errors === undefined) throw thrown;
          // These errors have the lines of the file as it was written.
          usersSources.delete(path);
          return { errors };
        }
      }),
  };
}

/** A user's module has lost its types and comments by now, so the faulty word is looked for in its own text. */
function placeOf({ location }: Message, usersSources: ReadonlyMap<string, string>): string {
  if (!location || location.file === "<stdin>") return "";
  const file = resolve(OUR_ROOT, location.file.replace(/^file:/, ""));
  const word = location.lineText.slice(location.column, location.column + location.length).replaceAll('"', "");
  const lines = usersSources.get(file)?.split("\n") ?? [];
  const index = lines.findIndex((line) => !/^\s*(\/\/|\/?\*)/.test(line) && line.includes(word));
  return ` (${file}:${index + 1 || location.line})`;
}
