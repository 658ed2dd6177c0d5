// Gives a worker the coordinator's environment and working folder. It runs before the other modules of a bundle, and
// has no import, because they bind the built-in functions that it replaces.

/** What a script can see of the process that loads it. */
export interface Surroundings {
  readonly folder: string;
  readonly variables: Readonly<Record<string, string>>;
}

/** Sets the variables, and moves to the folder. Where it does not exist, paths still resolve from it. */
export function adopt({ folder, variables }: Surroundings): void {
  const { process } = globalThis;
  Object.assign(process.env, variables);
  try {
    process.chdir(folder);
    if (process.cwd() === folder) return;
  } catch {
    // Executors need not share the coordinator's disks.
  }
  const path = process.getBuiltinModule("node:path");
  const url = process.getBuiltinModule("node:url");
  const { resolve, relative } = path;
  const { pathToFileURL } = url;
  process.cwd = () => folder;
  path.resolve = (...parts) => resolve(folder, ...parts);
  path.relative = (from, to) => relative(resolve(folder, from), resolve(folder, to));
  url.pathToFileURL = (file, options) => pathToFileURL(path.isAbsolute(file) ? file : `${folder}/${file}`, options);
  if ("Deno" in globalThis) Object.assign(Reflect.get(globalThis, "Deno"), { cwd: process.cwd });
}
