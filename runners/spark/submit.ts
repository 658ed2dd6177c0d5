import { randomBytes } from "node:crypto";
import { accessSync, constants, realpathSync } from "node:fs";
import { type AddressInfo, connect, createServer, isIPv6 } from "node:net";
import { delimiter, dirname, join, resolve } from "node:path";
import process from "node:process";
import * as Effect from "effect/Effect";
import type * as Scope from "effect/Scope";
import { asTailraceError, TailraceError, usageError } from "../../core/errors.ts";
import { secretsIn, tellingLines } from "./submit_output.ts";
import { launch, type SubmitProcess } from "./submit_process.ts";
import {
  BINDING_ADDRESS,
  BINDING_PORT,
  checkRequest,
  isLoopback,
  LOOPBACK,
  type SubmitRequest,
  type SubmitSettings,
  withSiteDefaults,
} from "./submit_settings.ts";

const SERVER = ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"];
const DEFAULTS = { "spark.speculation": "false", "spark.app.name": "tailrace" };

/**
 * Starts a Spark Connect server with the user's spark-submit, and gives its `sc://` URL, which holds a secret token.
 * It waits as long as Spark does, since an application may be queued. The server ends with the scope.
 */
export function startConnectServer(options: SubmitRequest): Effect.Effect<string, TailraceError, Scope.Scope> {
  return Effect.gen(function* () {
    const checked = yield* attempt(() => checkRequest(options));
    const program = yield* attempt(findSparkSubmit);
    const home = process.env.SPARK_HOME || dirname(dirname(realpathSync(program)));
    const settings = yield* attempt(() => withSiteDefaults(checked, home));
    const token = randomBytes(24).toString("hex");
    const secrets = [token, ...secretsIn(settings.properties, options.submitArguments)];
    if (!options.allowExposed) yield* Effect.scoped(requireBindingAddress(program, secrets));

    const host = ["0.0.0.0", "::"].includes(settings.bindingAddress) ? LOOPBACK : settings.bindingAddress;
    const port = yield* freePort(host);
    const server = yield* run(program, argumentsOf(options, settings, port), {
      ...staysOnThisMachine(options.master, settings) && { SPARK_LOCAL_IP: LOOPBACK },
      ...environment(),
      SPARK_CONNECT_AUTHENTICATE_TOKEN: token,
    });
    const died = Effect.flatMap(Effect.promise(() => server.ended), (end) => failedStart(server, end, secrets));
    yield* Effect.raceFirst(untilAccepting(host, port), died);
    return `sc://${isIPv6(host) ? `[${host}]` : host}:${port}/;token=${token}`;
  });
}

function attempt<A>(action: () => A): Effect.Effect<A, TailraceError> {
  return Effect.try({ try: action, catch: (error) => asTailraceError(error) });
}

function findSparkSubmit(): string {
  const { SPARK_HOME, PATH = "" } = process.env;
  for (const folder of SPARK_HOME ? [join(SPARK_HOME, "bin")] : PATH.split(delimiter).filter(Boolean)) {
    const program = resolve(folder, "spark-submit");
    try {
      accessSync(program, constants.X_OK);
      return program;
    } catch {
      continue;
    }
  }
  throw usageError(
    SPARK_HOME ? `SPARK_HOME is ${SPARK_HOME}, which has no bin/spark-submit` : "spark-submit is not on the PATH",
    "Set SPARK_HOME to an installation of Spark 4, or name a running Connect server with --master sc://HOST:PORT",
  );
}

/** spark-submit refuses a master while SPARK_REMOTE is set. */
function environment(): NodeJS.ProcessEnv {
  const { SPARK_REMOTE: _, ...variables } = process.env;
  return variables;
}

function run(program: string, args: string[], env: NodeJS.ProcessEnv) {
  return Effect.acquireRelease(attempt(() => launch(program, args, env)), (child) => Effect.promise(child.stop));
}

/** Before Spark 4 the binding address is ignored, so the version must be known before the server starts. */
function requireBindingAddress(program: string, secrets: string[]): Effect.Effect<void, TailraceError, Scope.Scope> {
  return Effect.gen(function* () {
    const child = yield* run(program, ["--version"], environment());
    const end = yield* Effect.promise(() => child.ended);
    if (end !== "code 0") return yield* failedStart(child, end, secrets);
    const version = /(?<!Scala) version (\d+\.\d+\.\d+)/.exec(child.output())?.[1];
    if (version !== undefined && Number.parseInt(version) >= 4) return;
    return yield* usageError(
      version === undefined
        ? `${program} does not tell its version, and before Spark 4 a Connect server listens on every interface`
        : `The Connect server of Spark ${version} listens on every interface, and checks no token`,
      "Use Spark 4 or later, or accept that with --allow-exposed-connect",
    );
  });
}

function failedStart(child: SubmitProcess, end: string, secrets: string[]): Effect.Effect<never, TailraceError> {
  return Effect.fail(
    new TailraceError({
      kind: "failed",
      problem: `spark-submit ended (${end}) before its Connect server was ready${
        tellingLines(child.output(), secrets)
      }`,
      hint: "Check that spark-submit can run a job with this master and these options",
    }),
  );
}

/** What comes later wins, and the command line wins over files. */
function argumentsOf({ master, submitArguments }: SubmitRequest, settings: SubmitSettings, port: number): string[] {
  const properties = [
    ...Object.entries(DEFAULTS).filter(([name]) => !settings.properties.has(name)),
    [BINDING_ADDRESS, settings.bindingAddress],
    [BINDING_PORT, port],
    ["spark.connect.grpc.port.maxRetries", 0],
  ].flatMap(([name, value]) => ["--conf", `${name}=${value}`]);
  return [...submitArguments, "--master", master, "--deploy-mode", "client", ...properties, ...SERVER];
}

/** Then the driver's other ports, among them its UI, can be on loopback too. */
function staysOnThisMachine(master: string, { properties }: SubmitSettings): boolean {
  if (properties.has("spark.driver.host") || properties.has("spark.driver.bindAddress")) return false;
  return master.startsWith("local") || isLoopback(/^spark:\/\/([^,]+):\d+$/.exec(master)?.[1] ?? "");
}

function freePort(host: string): Effect.Effect<number, TailraceError> {
  return Effect.callback((resume) => {
    const server = createServer().on("error", (error) => {
      resume(Effect.fail(usageError(`Cannot listen on ${host}: ${error.message}`, `Check ${BINDING_ADDRESS}`)));
    });
    server.listen(0, host, () => {
      const { port } = server.address() as AddressInfo;
      server.close(() => resume(Effect.succeed(port)));
    });
  });
}

function untilAccepting(host: string, port: number): Effect.Effect<void> {
  const accepts = Effect.callback<boolean>((resume) => {
    const socket = connect(port, host).on("error", () => resume(Effect.succeed(false))).on("connect", () => {
      socket.destroy();
      resume(Effect.succeed(true));
    });
    return Effect.sync(() => socket.destroy());
  });
  return Effect.gen(function* () {
    while (!(yield* accepts)) yield* Effect.sleep(100);
  });
}
