// Builds a command's job and bundles it. Arguments: the folder to write to, and the command as JSON.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import * as Effect from "effect/Effect";
import { bundleWorker } from "../../../runners/spark/shipping/bundle.ts";
import { loadOrigin } from "../../../runners/threads/origin.ts";

const [folder, command] = process.argv.slice(2);
const origin = { module: new URL("../../../cli/origin.ts", import.meta.url).href, args: JSON.parse(command) };
await loadOrigin(origin);
const worker = new URL("bundle_worker.ts", import.meta.url).href;
const { loader, sealed, key } = await Effect.runPromise(bundleWorker(origin, worker));
for (const { name, bytes } of [loader, sealed]) writeFileSync(join(folder, name), bytes);
writeFileSync(join(folder, "..", "job.json"), JSON.stringify({ origin, names: [loader.name, sealed.name], key }));
