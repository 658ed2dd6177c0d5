// Decides what each import means in a worker's bundle.
import { isBuiltin } from "node:module";
import { isAbsolute, join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import type { OnResolveArgs, OnResolveResult, Plugin, PluginBuild, ResolveResult } from "esbuild";
import { isNative, isUsers, OUR_ROOT, ourModule, ourPath, packageOf } from "./packages.ts";

const PLAIN_LOOKUP = Symbol("plain lookup");
const NATIVE_HINT = "Use a package in plain JavaScript, or run without --master";
const INSTALL_HINT = "Install it from npm in a node_modules folder beside the script, or save it as a file";

/** Each lookup makes esbuild read the folders anew, and hundreds of modules import the same few. */
const lookups = new WeakMap<PluginBuild, Map<string, Promise<ResolveResult>>>();

/** The plugin that resolves imports. The `detail` of its errors is the way out. */
export const imports: Plugin = {
  name: "imports",
  setup(build): void {
    build.onResolve({ filter: /^/ }, (args) => args.pluginData === PLAIN_LOOKUP ? undefined : resolve(build, args));
    build.onLoad({ filter: /^/, namespace: "built-in" }, ({ path }) => ({ contents: builtInModule(path) }));
    build.onLoad({ filter: /^/, namespace: "absent" }, ({ path }) => ({ contents: absentModule(path) }));
  },
};

function resolve(build: PluginBuild, args: OnResolveArgs): Promise<OnResolveResult> | OnResolveResult | undefined {
  const { path, kind, importer, namespace } = args;
  if (isBuiltin(path) || /^(node:|bun:|bun$)/.test(path)) {
    return kind === "require-call" || namespace === "built-in" ? { external: true } : { path, namespace: "built-in" };
  }
  if (path.endsWith(".node")) {
    return refuseNative(isUsers(importer) ? path : packageOf(importer)?.manifest.name ?? path);
  }
  if (path.startsWith("file:")) return lookUp(build, fileURLToPath(path), args);
  if (path.startsWith("data:")) return undefined;
  if (!path.startsWith(".") && !isAbsolute(path)) return resolvePackage(build, args);
  return isCoordinatorOnly(args) ? { path: "Running on Spark", namespace: "absent" } : undefined;
}

function isCoordinatorOnly({ path, kind, importer, resolveDir }: OnResolveArgs): boolean {
  const isSparks = (file: string) => ourPath(file)?.startsWith("runners/spark/");
  return kind === "dynamic-import" && isSparks(importer) === false && isSparks(join(resolveDir, path)) === true;
}

async function resolvePackage(build: PluginBuild, args: OnResolveArgs): Promise<OnResolveResult> {
  const { importer } = args;
  const specifier = args.path.replace(/^npm:\/?(@?[^@]+)(@[^/]*)?/, "$1");
  const [name] = /^(@[^/]*\/)?[^/]*/.exec(specifier)!;
  if (name === "tailrace") return ourExport(specifier);
  if (name === "effect") return await lookUp(build, specifier, { ...args, resolveDir: OUR_ROOT });
  // Queries run in the coordinator. The add-on is in a package that this one requires.
  if (name === "@duckdb/node-api" && ourPath(importer) !== undefined) return { path: name, namespace: "absent" };

  const found = await lookUp(build, (isUsers(importer) && denosFile(args.path)) || specifier, args);
  const installed = found.path && !isUsers(found.path) ? packageOf(found.path) : undefined;
  if (found.path && !(installed && isNative(installed))) return found;
  if (canDoWithout(importer, name)) return { path: name, namespace: "absent" };
  return found.path ? refuseNative(name) : refuse(`"${args.path}" is not installed`, INSTALL_HINT);
}

async function lookUp(build: PluginBuild, path: string, args: OnResolveArgs): Promise<OnResolveResult> {
  const { kind, importer, resolveDir } = args;
  const known = lookups.get(build) ?? lookups.set(build, new Map()).get(build)!;
  const key = `${kind} ${resolveDir} ${path}`;
  if (!known.has(key)) known.set(key, build.resolve(path, { kind, importer, resolveDir, pluginData: PLAIN_LOOKUP }));
  const found = await known.get(key)!;
  if (found.errors.length > 0 || found.external) return refuse(`Could not resolve "${args.path}"`);
  return { path: found.path, sideEffects: found.sideEffects };
}

/** Deno knows the import map in use, and where it has put an `npm:` package. */
function denosFile(specifier: string): string | undefined {
  try {
    return process.versions.deno ? fileURLToPath(import.meta.resolve(specifier)) : undefined;
  } catch {
    return undefined;
  }
}

function ourExport(specifier: string): OnResolveResult {
  const { folder, manifest } = packageOf(ourModule("mod"))!;
  const target = manifest.exports?.[specifier.replace("tailrace", ".")] as { bun: string; default: string } | undefined;
  if (target === undefined) return refuse(`Tailrace has no module "${specifier}"`);
  // Source or build, whichever is running: a checkout may hold an old build.
  return { path: join(folder, ourModule("mod").endsWith(".ts") ? target.bun : target.default) };
}

/** Tailrace loads a driver only when it is used, and packages try their optional helpers. */
function canDoWithout(importer: string, name: string): boolean {
  if (isUsers(importer)) return false;
  if (ourPath(importer) !== undefined) return true;
  const { dependencies = {}, optionalDependencies = {} } = packageOf(importer)?.manifest ?? {};
  return !(name in dependencies) || name in optionalDependencies;
}

function refuseNative(name: string): OnResolveResult {
  return refuse(`${name} is a native add-on, which cannot be sent to executors`, NATIVE_HINT);
}

function refuse(text: string, hint?: string): OnResolveResult {
  return { errors: [{ text, detail: hint }] };
}

/** Each export is a variable. esbuild's own way puts a getter before every use of `Buffer`. */
function builtInModule(name: string): string {
  // Node prints a warning when this one is loaded to list its exports.
  if (name === "node:sqlite") return 'module.exports = require("node:sqlite");';
  const names = Object.keys(process.getBuiltinModule(name) ?? {}).filter((key) => /^(?!default$)[a-z_]\w*$/i.test(key));
  return [
    `const all = require(${JSON.stringify(name)}), pick = (key) => all[key]; export default all;`,
    ...names.map((key) => `const $${key} = /* @__PURE__ */ pick("${key}"); export { $${key} as ${key} };`),
  ].join("\n");
}

function absentModule(name: string): string {
  const message = JSON.stringify(`${name} is not available on a Spark executor`);
  return `module.exports = {}; throw Object.assign(new Error(${message}), { code: "MODULE_NOT_FOUND" });`;
}
