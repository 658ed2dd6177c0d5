import { isMainThread } from "node:worker_threads";
import { isRemoteWorker } from "../core/carried.ts";
import { usageError } from "../core/errors.ts";
import type { Job } from "../dsl/mod.ts";
import { compileConnected } from "../xml/compile/compile.ts";
import type { Classes } from "../xml/mod.ts";
import type { Flags } from "./flags.ts";
import { say } from "./report.ts";
import { importScript } from "./script.ts";
import { connectors } from "./xml_connectors.ts";

const KINDS = ["processor", "stream", "sink", "service"];

/** The job of an XML definition. It is the same in every thread, and opens nothing. */
export async function xmlJob(path: string, flags: Flags): Promise<Job<unknown>> {
  if (flags.checkpoints !== undefined) {
    throw usageError(
      "An XML definition cannot resume, because checkpoints do not hold the state of its processors",
      "Leave out --checkpoints",
    );
  }
  const classes = {};
  for (const file of flags.classes ?? []) Object.assign(classes, await classesIn(file));
  return await compileConnected(path, {
    properties: Object.fromEntries((flags.define ?? []).map(propertyIn)),
    classes,
    connectors,
    consumers: flags.consumers,
    hasErrorPolicy: flags["on-error"] === "skip" || flags["dead-letters"] !== undefined,
    warn: (message) => void (isMainThread && !isRemoteWorker() && say(message, "warning")),
  });
}

function propertyIn(definition: string): [string, string] {
  const [name, ...value] = definition.split("=");
  if (name === "") throw usageError("-D needs the name of a property", "Write -Dname=value");
  return [name, value.join("=")];
}

async function classesIn(file: string): Promise<Classes> {
  const { default: exported } = await importScript(file);
  const hint = 'Write: export default { "com.example.Name": { kind: "processor", load: (parameters) => ... } }';
  if (typeof exported !== "object" || exported === null) throw usageError(`${file} exports no classes`, hint);
  for (const [name, found] of Object.entries(exported)) {
    if (KINDS.includes(found?.kind) && typeof found.load === "function") continue;
    throw usageError(`The class ${name} in ${file} needs a load function, and a kind of ${KINDS.join(", ")}`, hint);
  }
  return exported as Classes;
}
