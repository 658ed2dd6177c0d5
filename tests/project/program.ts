// The project's source as the TypeScript compiler sees it.
import { readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { API, type Program } from "typescript/async";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const read = (path: string): string => readFileSync(join(root, path), "utf8");
export const inProject = (path: string): string => relative(root, path);

/** Each package path, such as `tailrace/kafka`, with its file. */
export const packagePaths: Array<[name: string, file: string]> = Object
  .entries<{ bun: string }>(JSON.parse(read("package.json")).exports)
  .map(([path, { bun }]) => [`tailrace${path.slice(1)}`, bun.slice(2)] as [string, string]).sort();

export function filesIn(folder: string, ending: string): string[] {
  return readdirSync(join(root, folder), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(ending)).map((path) => `${folder}/${path}`).sort();
}

const build = JSON.parse(read("tsconfig.build.json"));

/** Every file that is shipped. */
export const sourceFiles: string[] = (build.include as string[])
  .flatMap((entry) => entry.endsWith(".ts") ? [entry] : filesIn(entry, ".ts"));

/** Compiles the files, with the package paths standing for the source. */
export async function withProgram<A>(files: string[], use: (program: Program) => Promise<A>): Promise<A> {
  const api = new API({ cwd: root });
  try {
    const { target, lib, module, types, strict } = build.compilerOptions;
    const paths = Object.fromEntries(packagePaths.map(([name, file]) => [name, [join(root, file)]]));
    const compilerOptions = {
      target,
      lib,
      module,
      types,
      strict,
      paths,
      noEmit: true,
      allowImportingTsExtensions: true,
    };
    const { options } = await api.parseJsonConfigFileContent({ compilerOptions, files }, { configDirectory: root });
    return await use(await api.createProgram(files.map((file) => join(root, file)), options));
  } finally {
    await api.close();
  }
}
