// Whose a file is, and whether its package can travel.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, extname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";

/** The parts of a package.json that matter here. */
export interface Manifest {
  readonly name?: string;
  readonly exports?: Readonly<Record<string, unknown>>;
  readonly dependencies?: Readonly<Record<string, string>>;
  readonly optionalDependencies?: Readonly<Record<string, string>>;
  readonly gypfile?: boolean;
  readonly napi?: unknown;
}

/** An installed package. */
export interface Package {
  readonly folder: string;
  readonly manifest: Manifest;
}

const OUR_CODE = /^(mod\.\w+$|(cli|connectors|core|dsl|runners|serializers|sql|testing|xml)\/)/;
const ADD_ON_LOADER = /^(bindings|node-gyp-build.*|node-addon-api|nan|prebuild-install|(@mapbox\/)?node-pre-gyp)$/;
const FOR_ONE_PLATFORM = /\b(linux|darwin|win32)\b.*\b(x64|arm64)\b/;

/** The folder of Tailrace's `mod.ts`, or of its built `mod.js`. */
export const OUR_ROOT: string = realpathSync(fileURLToPath(new URL("../../..", import.meta.url)));

/** The file of one of Tailrace's modules, from its path without an extension. */
export function ourModule(name: string): string {
  return join(OUR_ROOT, name + extname(import.meta.url));
}

/** A file's path within Tailrace, if it is part of the product. */
export function ourPath(file: string): string | undefined {
  const path = relative(OUR_ROOT, file).replaceAll(sep, "/");
  return OUR_CODE.test(path) ? path : undefined;
}

/** Whether a file is the user's own: neither Tailrace's nor an installed package's. */
export function isUsers(file: string): boolean {
  return ourPath(file) === undefined && !/[\\/](node_modules|deno[\\/]npm)[\\/]/.test(file);
}

/** The nearest package with a name that holds a file. */
export function packageOf(file: string): Package | undefined {
  const folder = dirname(file);
  if (folder === file) return undefined;
  const path = join(folder, "package.json");
  const manifest: Manifest = existsSync(path) ? JSON.parse(readFileSync(path, "utf8").trimStart()) : {};
  return manifest.name === undefined ? packageOf(folder) : { folder, manifest };
}

/** Whether a package loads machine code. */
export function isNative({ folder, manifest }: Package): boolean {
  return manifest.gypfile === true || manifest.napi !== undefined || existsSync(join(folder, "binding.gyp")) ||
    Object.keys(manifest.dependencies ?? {}).some((name) => ADD_ON_LOADER.test(name)) ||
    Object.keys(manifest.optionalDependencies ?? {}).some((name) => FOR_ONE_PLATFORM.test(name));
}
