// What a coordinator reads while it builds a plan is recorded here, so that a worker on another machine can build the
// same plan without the files.
import { existsSync, realpathSync } from "node:fs";
import { resolve } from "node:path";
import type { Json } from "./json.ts";

type Exports = Record<string, unknown>;

/** A coordinator's record, as a remote worker gets it. */
export interface Cargo {
  readonly values: ReadonlyArray<readonly [key: string, value: Json]>;
  /** By URL. */
  readonly modules: Readonly<Record<string, () => Promise<Exports>>>;
}

const values = new Map<string, Json>();
const moduleUrls = new Set<string>();
let bundled: Cargo["modules"] | undefined;

/** Whether this process works for a coordinator whose files it may not have. */
export function isRemoteWorker(): boolean {
  return bundled !== undefined;
}

/** What `read` gives. In a remote worker, what it last gave the coordinator under this key. */
export function carried<A extends Json>(key: string, read: () => A): A {
  if (isRemoteWorker() && values.has(key)) return values.get(key) as A;
  const value = read();
  values.set(key, value);
  return value;
}

/** {@link carried} for one fact about a settings file. */
export function carriedFile<A extends Json>(fact: string, path: string, read: (path: string) => A): A {
  return carried(`${fact} ${resolve(path)}`, () => read(path));
}

/** Whether the coordinator has this path. */
export function carriedExists(path: string): boolean {
  return carriedFile("exists", path, existsSync);
}

/** Where the coordinator's links lead. */
export function carriedRealPath(path: string): string {
  return carriedFile("real path", path, (link) => realpathSync(link));
}

/** Imports a module, and notes that remote workers need it. */
export async function loadModule(url: string): Promise<Exports> {
  if (bundled?.[url]) return await bundled[url]();
  const exports = await import(url);
  moduleUrls.add(url);
  return exports;
}

/** All that this process has read and loaded so far. */
export function recorded(): { values: Cargo["values"]; moduleUrls: ReadonlyArray<string> } {
  return { values: [...values], moduleUrls: [...moduleUrls] };
}

/** Makes this process a remote worker. */
export function replay(cargo: Cargo): void {
  for (const [key, value] of cargo.values) values.set(key, value);
  bundled = cargo.modules;
}
