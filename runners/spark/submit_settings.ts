import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { messageOf, usageError } from "../../core/errors.ts";
import { readSubmitOptions, type SubmitOption } from "./submit_arguments.ts";

export const LOOPBACK = "127.0.0.1";
export const BINDING_ADDRESS = "spark.connect.grpc.binding.address";
export const BINDING_PORT = "spark.connect.grpc.binding.port";
const TOKEN = "spark.connect.authenticate.token";

const masterForms = [
  /^local(\[([1-9]\d*|\*)(\s*,\s*\d+)?\])?$/,
  /^local-cluster\[\s*\d+\s*,\s*\d+\s*,\s*\d+\s*\]$/,
  /^spark:\/\/([\w.-]+|\[[\da-fA-F:]+\]):\d+(,([\w.-]+|\[[\da-fA-F:]+\]):\d+)*$/,
  /^k8s:\/\/\S+$/,
  /^yarn$/,
];

/** What the user asks of a Connect server that is started for one run. */
export interface SubmitRequest {
  readonly master: string;
  readonly submitArguments: ReadonlyArray<string>;
  /** Accepts a server that other machines can reach. */
  readonly allowExposed: boolean;
}

/** A request that passed the checks. */
export interface SubmitSettings {
  readonly options: ReadonlyArray<SubmitOption>;
  /** Every Spark property that the user set, in a file or with `--conf`. */
  readonly properties: ReadonlyMap<string, string>;
  readonly bindingAddress: string;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
}

/** Throws a usage error for a request that cannot work. Values stay out of the errors, as they may be secrets. */
export function checkRequest({ master, submitArguments, allowExposed }: SubmitRequest): SubmitSettings {
  if (!masterForms.some((form) => form.test(master))) {
    throw usageError(
      `${JSON.stringify(master.replace(/[^/]*@|[;?].*/gs, ""))} is not a Spark master`,
      "Give --master one of sc://HOST:PORT, spark://HOST:PORT, yarn, k8s://URL and local[N]",
    );
  }
  const { others, options } = readSubmitOptions(submitArguments);
  if (others.length > 0) {
    const word = others[0].startsWith("-") ? others[0].split("=", 1)[0] : "A word that follows no option";
    throw usageError(`${word} cannot be passed to spark-submit`, "Leave it out, or set a property with --conf");
  }
  const bare = options.find(({ lacksValue }) => lacksValue);
  if (bare) throw usageError(`${bare.name} needs a value`, `Write ${bare.name} VALUE`);

  const given = new Map(valuesOf(options, "--conf").map(assignment));
  const mode = valuesOf(options, "--deploy-mode").at(-1) ?? given.get("spark.submit.deployMode") ?? "client";
  if (mode !== "client") {
    throw usageError(
      `The deploy mode ${JSON.stringify(mode)} cannot be used, because this command coordinates the run`,
      "Leave the deploy mode out and run this command on a machine of the cluster, " +
        "or start a Spark Connect server there and use --master sc://HOST:PORT",
    );
  }
  const bindingAddress = given.get(BINDING_ADDRESS) ?? LOOPBACK;
  if (!isLoopback(bindingAddress) && !allowExposed) {
    throw usageError(
      `${BINDING_ADDRESS} would let other machines reach this run's Connect server`,
      "Leave it out, or accept that with --allow-exposed-connect",
    );
  }
  // Only --conf overrides our port, but a token in a file would override ours too.
  const properties = new Map([...valuesOf(options, "--properties-file").slice(-1).flatMap(readProperties), ...given]);
  const reserved = given.has(BINDING_PORT) ? BINDING_PORT : properties.has(TOKEN) ? TOKEN : undefined;
  if (reserved !== undefined) throw reservedError(reserved);
  return { options, properties, bindingAddress };
}

/** Adds `spark-defaults.conf` where spark-submit would read it. */
export function withSiteDefaults(settings: SubmitSettings, home: string): SubmitSettings {
  const has = (option: string): boolean => settings.options.some(({ name }) => name === option);
  const file = join(process.env.SPARK_CONF_DIR || join(home, "conf"), "spark-defaults.conf");
  if ((has("--properties-file") && !has("--load-spark-defaults")) || !existsSync(file)) return settings;
  const properties = new Map([...readProperties(file), ...settings.properties]);
  if (properties.has(TOKEN)) throw reservedError(TOKEN);
  return { ...settings, properties };
}

function reservedError(property: string): Error {
  return usageError(
    `${property} cannot be set, because each run chooses its own`,
    "Leave it out (--properties-file replaces spark-defaults.conf), " +
      "or start a Connect server yourself and use --master sc://HOST:PORT",
  );
}

function valuesOf(options: ReadonlyArray<SubmitOption>, option: string): string[] {
  return options.filter(({ name }) => name === option).map(({ value }) => value!);
}

function assignment(text: string): [string, string] {
  const equals = text.indexOf("=");
  if (equals < 1) throw usageError("A value of --conf is not of the form KEY=VALUE", "Write --conf KEY=VALUE");
  return [text.slice(0, equals), text.slice(equals + 1)];
}

/** Enough of Java's format to learn which properties are set and which values to hide. Spark reads the file itself. */
function readProperties(file: string): Array<[string, string]> {
  let text: string;
  try {
    text = readFileSync(file, "utf8");
  } catch (error) {
    throw usageError(`Cannot read the Spark properties in ${file}: ${messageOf(error)}`, "Check the path");
  }
  return text.replace(/^[ \t]*[#!].*/gm, "").replace(/\\\r?\n[ \t]*/g, "").split(/[\r\n]+/).flatMap((line) => {
    const match = /^([^\s=:]+)\s*[=:]?\s*(.*)$/.exec(line.trim());
    return match ? [[match[1], match[2]]] : [];
  });
}
