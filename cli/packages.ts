import { readdirSync, readFileSync } from "node:fs";
import * as nodeModule from "node:module";
import { dirname } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { isRemoteWorker } from "../core/carried.ts";

const SHARED = /^(tailrace|effect)(\/|$)/;

interface BunBuilder {
  module(specifier: string, load: () => { contents: string; loader: "js" }): void;
}

/**
 * Makes `tailrace` and `effect` mean this command's own copies in any script. So a script needs no project around it,
 * and never mixes two versions of Effect.
 */
export async function sharePackages(): Promise<void> {
  if (isRemoteWorker()) return;
  if (process.versions.bun) return await shareOnBun();
  // Deno has the import map of deno.json. Its module hooks break `require` of JSON files, which drivers use.
  if (process.versions.deno) return;
  nodeModule.registerHooks({
    resolve: (specifier, context, next) =>
      next(specifier, SHARED.test(specifier) ? { ...context, parentURL: import.meta.url } : context),
  });
}

/** Bun does not ask a plugin to resolve a bare name, so each path of the two packages becomes a virtual module. */
async function shareOnBun(): Promise<void> {
  const builtIn = "bun";
  const { plugin } = await import(builtIn);
  const urls = [...ourUrls(), ...effectPaths().map((specifier) => [specifier, import.meta.resolve(specifier)])];
  plugin({
    name: "tailrace",
    setup(builder: BunBuilder): void {
      for (const [specifier, url] of urls) {
        builder.module(
          specifier,
          () => ({ contents: `export * from ${JSON.stringify(fileURLToPath(url))};`, loader: "js" }),
        );
      }
    },
  });
}

/** Bun runs the source, also when installed. */
function ourUrls(): string[][] {
  const manifest = new URL("../package.json", import.meta.url);
  return Object.entries<{ bun: string }>(JSON.parse(readFileSync(manifest, "utf8")).exports)
    .map(([path, { bun }]) => [`tailrace${path.slice(1)}`, new URL(bun, manifest).href]);
}

function effectPaths(): string[] {
  const modules = readdirSync(dirname(fileURLToPath(import.meta.resolve("effect"))))
    .filter((file) => /^[A-Z]\w*\.js$/.test(file))
    .map((file) => `effect/${file.slice(0, -".js".length)}`);
  return [...exportedPaths("effect", new URL(import.meta.resolve("effect/package.json"))), ...modules];
}

function exportedPaths(name: string, manifest: URL): string[] {
  return Object.entries(JSON.parse(readFileSync(manifest, "utf8")).exports)
    .filter(([path, target]) => target !== null && !isTypesOnly(target) && !/\*|\.json$/.test(path))
    .map(([path]) => name + path.slice(1));
}

function isTypesOnly(target: unknown): boolean {
  return Object.keys(Object(target)).join() === "types";
}
