// What a Spark executor runs: the worker, the user's modules and the coordinator's settings, in one sealed file.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import process from "node:process";
import * as Effect from "effect/Effect";
import { recorded } from "../../../core/carried.ts";
import { asTailraceError, type TailraceError } from "../../../core/errors.ts";
import type { Origin } from "../../options.ts";
import { LOADER, seal } from "./loader.ts";
import { variablesFor } from "./variables.ts";

/** A file to upload. Its name comes from its content, and is safe in a shell. */
export interface ShippedFile {
  readonly name: string;
  readonly bytes: Uint8Array;
}

/** An executor runs `RUNTIME LOADER SEALED`, with `key` after the last tab of the first line of input. */
export interface WorkerBundle {
  readonly loader: ShippedFile;
  readonly sealed: ShippedFile;
  readonly key: string;
}

/**
 * Bundles the origin with the modules and settings files that this process has loaded so far, so call it once layers
 * and sources are open. `workerModule` is the URL of the module that exports `runWorker`.
 */
export function bundleWorker(origin: Origin, workerModule?: string): Effect.Effect<WorkerBundle, TailraceError> {
  return Effect.tryPromise({ try: () => bundle(origin, workerModule), catch: (thrown) => asTailraceError(thrown) });
}

async function bundle(origin: Origin, workerModule: string | undefined): Promise<WorkerBundle> {
  const [{ compile }, { ourModule }] = await Promise.all([import("./compile.ts"), import("./packages.ts")]);
  const quote = JSON.stringify;
  const { values, moduleUrls } = recorded();
  // An earlier run of this process may have loaded a module that is gone.
  const urls = new Set([origin.module, ...moduleUrls.filter((url) => URL.canParse(url) && existsSync(new URL(url)))]);
  const modules = Array.from(urls, (url) => `${quote(url)}: () => import(${quote(url)})`);
  const { code, usersSources } = await compile(`
    import { adopt } from ${quote(ourModule("runners/spark/shipping/surroundings"))};
    adopt(tailraceCargo);
    const { replay } = await import(${quote(ourModule("core/carried"))});
    replay({ values: tailraceCargo.values, modules: { ${modules.join(", ")} } });
    const { runWorker } = await import(${quote(workerModule ?? ourModule("runners/spark/worker/main"))});
    await runWorker(tailraceStart);
  `);
  const cargo = { folder: process.cwd(), variables: variablesFor(usersSources), values };
  const { bytes, key } = seal(`const tailraceCargo = JSON.parse(${quote(quote(cargo))});\n${code}`);
  return { loader: named(Buffer.from(LOADER), "mjs"), sealed: named(bytes, "sealed"), key };
}

function named(bytes: Uint8Array, extension: string): ShippedFile {
  return { name: `tailrace-${createHash("sha256").update(bytes).digest("hex").slice(0, 24)}.${extension}`, bytes };
}
